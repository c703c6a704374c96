"""What is written reaches the disk without holding up its writer."""

import errno
import os
import threading

import pytest

from coopbci import disk
from coopbci.store.appending import AppendOnlyFile
from coopbci.store.documents import replacing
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


def test_a_sync_that_fails_is_a_loss(tmp_path, monkeypatch):
    def failing(_descriptor):
        raise OSError(errno.EIO, "Input/output error")

    disk.take_losses()
    (path := tmp_path / "log").touch()
    monkeypatch.setattr(os, "fsync", failing)
    disk.sync_soon(path)
    assert disk.take_losses() == [(f"perhaps part of {path}", "Input/output error")]
