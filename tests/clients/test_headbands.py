"""Choosing Muse headbands in `scan` and `play`, with emulated ones on a stand-in for BlueZ."""

import json
import shutil
import subprocess
from contextlib import closing

import numpy as np
import pytest

import coopbci
from coopbci.game import events as ev
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.settings.session import HeadsetSettings, PlayerSettings
from coopbci.store.player_recordings import find_player_recordings
from coopbci.store.sessions import find_sessions, load_session
from coopbci_clients.cli.commands.scan import Scan
from coopbci_clients.cli.hosting import headsets
from coopbci_clients.cli.hosting.headsets import HeadsetsStep
from coopbci_clients.desktop.dialog import paint_dialog
from coopbci_clients.desktop.window import Window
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
            ("press 3 to take it", "13"),
            ("Muse-1A2B, battery 64%", "\r"),
            ("Press Enter to start", ""),
        ]:
            host.see(shown)
            host.type(typed)
        wait_for(lambda: host.type("\r") or "playing" in phases(), "the match")
        first.on, attempts = False, len(second.attempts)
        wait_for(lambda: phases()[-1] == "paused", "the pause")
        first.on = True
        wait_for(lambda: phases()[-1] == "playing", "play to resume")
        host.type("aq")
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
    with closing(HeadsetsStep(HeadsetSettings(), [])) as step:
        wait_for(lambda: step.take(["1", "b", "tab"], "") or step._nearby.state == "absent")
        assert "Bluetooth" not in str(step.dialog())
    assert capfd.readouterr().err == ""


def test_headbands_are_still_listed_after_a_look_for_lsl(bluez, monkeypatch):
    monkeypatch.setattr(headsets, "search_urls", lambda _settings: [])  # LSL would multicast
    bluez.add(Muse("Muse-1A2B"))
    with closing(HeadsetsStep(HeadsetSettings(), [])) as step:
        step.take(["l"], "")
    with closing(HeadsetsStep(step.settings, [])) as later:
        wait_for(lambda: later.take([], "") or "Muse-1A2B" in str(later.dialog()))


def test_a_click_takes_a_headband_on_any_page_and_no_more_than_there_are_seats(bluez, screen):
    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")
    for number in range(10):
        bluez.add(Muse(f"Muse-000{number}"))
    step = HeadsetsStep(HeadsetSettings(search=("muse://",)), [PlayerSettings()])
    with closing(step), Window("choose") as window:
        wait_for(lambda: step.take([], "") or "Tab" in step.dialog().keys)
        step.take(["tab"], "")
        wait_for(lambda: step.take([], "") or len(step.dialog().rows) == 3)
        window.show(lambda canvas: paint_dialog(canvas, step.dialog()))
        x, y = window.native.get_location()
        subprocess.run(["xdotool", "mousemove", str(x + 600), str(y + 410), "click", "1"])
        step.take(wait_for(window.keys), "")
        assert [player.source for player in step.players] == ["muse://Muse-0009"]
        assert step.dialog().rows[0].label == "1  Muse-0009"
        step.take(["1"], "")
        assert [player.source for player in step.players] == ["muse://Muse-0008"]
        assert [one.url for one in step._nearby.headsets()] == ["muse://Muse-0008"]
        step.take(["1"], "")
        assert [player.source for player in step.players] == [""]
