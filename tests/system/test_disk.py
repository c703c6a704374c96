"""What is written reaches the disk without holding up its writer."""

import errno
import os
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from coopbci.store.appending import AppendOnlyFile
from coopbci.store.documents import replacing
from coopbci.system import disk
from tests.support import wait_for


@pytest.fixture
def synced(monkeypatch):
    """The file, its size and the thread of each sync."""
    disk.take_losses()
    calls, fsync = [], os.fsync

    def watched(descriptor):
        facts = os.fstat(descriptor)
        calls.append((facts.st_ino, facts.st_size, threading.current_thread()))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", watched)
    return calls


def test_a_growing_file_is_synced_by_another_thread_and_not_for_each_line(tmp_path, synced):
    file = AppendOnlyFile(path := tmp_path / "log")
    for _ in range(100):
        file.append(b"line\n")
    wait_for(lambda: (path.stat().st_ino, 500) in [call[:2] for call in synced])
    file.close()
    assert threading.current_thread() not in [call[2] for call in synced]
    assert len(synced) < 10


def test_a_replacement_is_on_the_disk_before_it_takes_the_name(tmp_path, synced):
    (path := tmp_path / "text").write_bytes(b"old")
    with replacing(path) as file:
        file.write(b"newer")
    assert (path.stat().st_ino, 5, threading.current_thread()) in synced


@pytest.fixture
def held(monkeypatch):
    """Windows: a list of the files that are open. Each refusal takes one entry off it."""
    paths, replace = [], Path.replace

    def refusing(draft, path):
        if path in paths:
            paths.remove(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(disk, "RETRY_PAUSES", [0] * len(disk.RETRY_PAUSES))
    return paths


def test_on_windows_a_replacement_waits_for_a_reader_but_not_for_ever(tmp_path, held):
    (path := tmp_path / "text").write_bytes(b"old")
    held += [path] * 5
    with replacing(path) as file:
        file.write(b"new")
    held += [path] * 100
    with pytest.raises(PermissionError), replacing(path) as file:
        file.write(b"newer")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"new"]


def test_on_windows_a_change_outwaits_our_own_slowest_sync(tmp_path, held, monkeypatch):
    syncing, refused = threading.Event(), threading.Event()

    def slow(_descriptor):
        syncing.set()
        refused.wait(60)
        syncing.clear()

    def delete():
        if syncing.is_set():
            assert not refused.is_set(), "it was tried again during the sync"
            refused.set()
            raise PermissionError
        path.unlink()

    disk.take_losses()
    (path := tmp_path / "log").touch()
    monkeypatch.setattr(os, "fsync", slow)
    disk.sync_soon(path)
    assert syncing.wait(60)
    disk.retry_while_held(delete)
    assert not path.exists()


def test_a_sync_that_fails_is_a_loss(tmp_path, monkeypatch):
    def failing(_descriptor):
        raise OSError(errno.EIO, "Input/output error")

    disk.take_losses()
    (path := tmp_path / "log").touch()
    monkeypatch.setattr(os, "fsync", failing)
    disk.sync_soon(path)
    assert disk.take_losses() == [(f"perhaps part of {path}", "Input/output error")]
