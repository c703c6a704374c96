"""Under default settings, nobody's data leaks, lingers or is filed under somebody else."""

import os
import subprocess
import sys

import numpy as np
import pytest

import coopbci
from coopbci.store.player_recordings import EEG, JOURNAL, find_player_recordings
from tests.clients.hosted import Remote, hosting
from tests.clients.searching import free_urls, streaming
from tests.support import free_port_pair, run_cli, running_cli, wait_for


def is_open_to_others(path):
    return path.stat().st_mode & 0o077


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has access lists, and no modes")
def test_all_that_is_written_is_the_owner_s_alone_whatever_the_umask(tmp_path, profile_file):
    before, profile = os.umask(0), coopbci.load_profile(profile_file)
    try:
        coopbci.save_profile(profile, tmp_path / "by python" / "profile.json")
        for command in (
            "demo --game together --headless --speed 50 --out new/session",
            "export new --out export",
            "record --source sim://?speed=50 --seconds 2 --out alone.csv",
        ):
            assert run_cli(*command.split(), cwd=tmp_path).returncode == 0
    finally:
        os.umask(before)
    written = list(tmp_path.rglob("*"))
    assert {".csv", ".edf", ".html", ".json"} <= {path.suffix for path in written}
    assert list(filter(is_open_to_others, written)) == []


def test_join_keeps_no_raw_eeg_where_the_server_s_host_has_switched_it_off(tmp_path, profile_file):
    (file := tmp_path / "host.toml").write_text("[recording]\nraw_eeg = false\n")
    address, laptop = f"127.0.0.1:{free_port_pair()}", tmp_path / "laptop"
    player = "--name", "A", "--source", "sim://", "--profile", profile_file, "--out", laptop
    with (
        running_cli("serve", file, "--listen", address, "--out", tmp_path / "server"),
        running_cli("join", address, *player, stderr=subprocess.DEVNULL),
    ):
        wait_for(lambda: any("decision" in path.read_text() for path in laptop.rglob(JOURNAL)))
    assert list(laptop.rglob(EEG)) == []


@pytest.fixture
def result(tmp_path, profile_file):
    """A `play` at the result of Zelda, who asked to be remembered, and Ben."""
    seat = f"[[players]]\nsource = 'sim://'\nprofile = '{profile_file}'\n"
    (file := tmp_path / "s.toml").write_text(f"[game]\ngame = 'together'\n{seat * 2}")
    with hosting(out := tmp_path / "out", file, "--speed", 30) as (_, address):
        host = Remote(address).tap("go on").see("Who is player 1?")
        host.choose("Yes, keep my name and calibration")
        yield host.tap("go on", "Zelda").tap("go on", "Ben").tap("start").see("rematch"), out


def test_recording_ends_with_the_match_and_whoever_is_erased_leaves_every_screen(result):
    host, out = result
    sizes = {path: path.stat().st_size for path in out.rglob(EEG)}
    host.see("Report: ")  # which takes seconds, while the headsets stream on
    assert {path: path.stat().st_size for path in sizes} == sizes
    assert "Zelda" in str(host.spectator_sees("Zelda")["ranks"])

    assert run_cli("erase", "Zelda", out, "--yes").returncode == 0
    assert "Anonymous" in str(host.spectator_sees("Zelda", gone=True)["ranks"])
    host.see("What is recorded").tap("go on").see("Who is player 1?")
    assert "Zelda" not in str(host.screen)
    host.tap("go on", "Cem").see("Cem")
    files = (path for path in out.rglob("*") if path.is_file())
    assert [path for path in files if b"zelda" in (path.read_bytes() + bytes(path)).lower()] == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has more loopback addresses")
def test_another_sender_needs_the_host_s_yes_and_gets_a_recording_of_its_own(
    tmp_path, profile_file
):
    (url,), out = free_urls(1), tmp_path / "out"
    seat = f"[[players]]\nsource = '{url}'\nprofile = '{profile_file}'\n"
    (file := tmp_path / "s.toml").write_text(seat)
    with hosting(out, file) as (_, address):
        host = Remote(address).tap("go on").tap("go on", "A")
        with streaming(url):
            host.tap("start").see("pause")
        with streaming(url, "127.0.0.2", offset=5000):
            host.see("Another device is sending").see("Paused")
            assert "127.0.0.2" not in str(host.spectator_sees("Paused"))
            host.tap("take the new sender").see("Paused", gone=True)
            host.tap("abort").tap("yes").see("Stopped")
    own, other = (coopbci.read(one / EEG).samples for one in find_player_recordings([out]))
    assert np.nanmax(own) < 4000 < np.nanmin(other)
