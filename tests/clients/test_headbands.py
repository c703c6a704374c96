"""Choosing Muse headbands in `scan` and `play`, with emulated ones on a stand-in for BlueZ."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import coopbci
from coopbci.game import events as ev
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.hosting.events import Do
from coopbci.store.player_recordings import find_player_recordings
from coopbci.store.sessions import find_sessions, load_session
from coopbci_clients.cli.commands.scan import Scan
from coopbci_clients.cli.hosting import search
from coopbci_clients.desktop.dialog import paint_dialog
from coopbci_clients.desktop.window import Window
from tests.clients.searching import searching
from tests.clients.terminals import in_terminal
from tests.headsets.muses import Muse
from tests.support import wait_for


def test_play_takes_two_of_three_headbands_and_goes_on_after_one_drops(
    bluez, tmp_path, profile_file
):
    first = bluez.add(Muse("Muse-1A2B", battery=64, subject=SyntheticSubject(0)))
    neighbour = bluez.add(Muse("Muse-0FF1"))
    second = bluez.add(Muse("MuseS-3C4D", "athena", subject=SyntheticSubject(0)))
    seats = "".join(f"[[players]]\nname = '{n}'\nprofile = '{profile_file}'\n" for n in "AB")
    (file := tmp_path / "session.toml").write_text(
        f"{seats}[game]\ncountdown_seconds = 0.25\n[display]\nsound = false\n"
        "[headsets]\nsearch = ['muse://']\n"
    )
    out = tmp_path / "out"

    def events():
        host.drain()
        return [event for folder in find_sessions([out]) for event in load_session(folder).events]

    def phases():
        return [event.phase for event in events() if isinstance(event, ev.PhaseChanged)]

    with in_terminal("play", file, "--headless", "--out", out, "--json") as host:
        for shown, typed in [
            ("What is recorded", "\r"),
            ("3  MuseS-3C4D", "13"),
            ("Muse-1A2B, battery 64%", "\r"),
            ("Enter start", ""),
        ]:
            host.see(shown)
            host.type(typed)
        wait_for(lambda: host.type("\r") or "playing" in phases(), "the match")
        first.on, attempts = False, len(second.attempts)
        wait_for(lambda: phases()[-1] == "paused", "the pause")
        first.on = True
        wait_for(lambda: phases()[-1] == "playing", "play to resume")
        host.type("q")
        status, printed = host.finish()
    assert status == 0
    assert [player["kind"] for player in json.loads(printed)["players"]] == ["headset"] * 2
    a, b = (coopbci.read(folder / "eeg.csv") for folder in find_player_recordings([out]))
    assert np.isnan(a.filled(60).samples[:, 0]).sum() > 128
    assert len(second.attempts) == attempts
    assert np.isfinite(b.samples[-512:]).all()
    assert (neighbour.attempts, first.connected, second.connected) == ([], False, False)


def test_scan_asks_each_for_its_battery_only_when_told_to_and_streams_only_what_is_taken(bluez):
    muses = [bluez.add(Muse("Muse-1", battery=30)), bluez.add(Muse("MuseS-2", "athena"))]
    with Scan([]) as scan:
        wait_for(lambda: scan.poll([]) or len(scan.headbands()) == 2)
        assert [one.url for one in scan.headbands()] == ["muse://Muse-1", "muse://MuseS-2"]
        scan.poll(["1"])
        wait_for(lambda: scan.poll([]) or scan.headsets()[0].samples)
        assert not muses[1].attempts
    with Scan(["muse://"]) as scan:
        wait_for(lambda: scan.poll([]) or [h.battery for h in scan.headbands()] == [0.3, 0.8])
        wait_for(lambda: not any(muse.connected for muse in muses))
    assert muses[1].commands == ["s"]


def test_with_no_bluetooth_at_all_nothing_is_said_of_it(capfd):
    with searching() as host:
        wait_for(lambda: host.poll() or host.search._nearby.state == "absent")
        assert "Bluetooth" not in str(host.poll() or host.screen)
    assert capfd.readouterr().err == ""


def test_headbands_are_still_listed_after_a_look_for_lsl(bluez, monkeypatch):
    monkeypatch.setattr(search, "search_urls", lambda _settings: [])  # LSL would multicast
    bluez.add(Muse("Muse-1A2B"))
    with searching() as host:
        host.do(Do.LOOK_FOR_LSL)
    with searching(search=host.state.settings.headsets.search) as later:
        later.sees("Muse-1A2B")


def test_a_click_takes_a_headband_on_any_page_and_no_more_than_there_are_seats(bluez, screen):
    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")
    for number in range(10):
        bluez.add(Muse(f"Muse-000{number}"))
    with searching([""], search=("muse://",)) as host, Window("choose") as window:
        wait_for(lambda: host.poll() or len(host.state.draft.listed) == 10)
        host.press("tab")
        window.show(lambda canvas: paint_dialog(canvas, host.screen))
        x, y = window.native.get_location()
        subprocess.run(["xdotool", "mousemove", str(x + 600), str(y + 410), "click", "1"])
        host.stroke(*wait_for(window.strokes))
        assert host.sources == ["muse://Muse-0009"]
        assert host.screen.rows[0].label == "1  Muse-0009"
        host.press("1")
        assert host.sources == ["muse://Muse-0008"]
        assert [one.url for one in host.search._nearby.headsets()] == ["muse://Muse-0008"]
        host.press("1")
        assert host.sources == [""]
