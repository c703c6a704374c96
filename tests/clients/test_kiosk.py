"""`play --kiosk`, with its real processes, window and page."""

import json
import shutil
import sys
from urllib.request import urlopen

import pytest
from PIL import Image

from coopbci.store.ledger import LEDGER_FILE
from tests.clients.carers import Carer
from tests.clients.hosted import Remote, helper, hosting
from tests.clients.searching import free_urls
from tests.support import cli_refusal, run_cli, sessions, wait_for

REHEARSAL = "--kiosk", "--source", "sim://", "--source", "sim://", "--speed", 20


def test_a_rehearsal_keeps_nothing_personal_and_outlasts_its_helpers_and_a_power_cut(
    tmp_path, monkeypatch
):
    (out := tmp_path / "out").mkdir()
    (others := out / "2020-01-01-000000-abcdef").mkdir()
    with hosting(out, *REHEARSAL) as (process, address):
        staff = Remote(address).see("/take-home/")
        with urlopen(link := staff.screen["link"]) as page:
            assert b"points out of 100" in page.read()
        staff.see("Finished games: 1")
        for name in ("node", "server", "gateway"):
            helper(process, name).kill()
            staff.see(
                {"node": "reads the headsets", "server": "game server"}.get(name, "pages stop")
            )
        staff.see("Calibration")
        process.kill()
    played, before = sessions(out)[0], json.loads((out / LEDGER_FILE).read_bytes())
    assert before["best"][0]["names"] == [player.name for player in played.result.players]
    assert not [*out.rglob("eeg.csv"), *out.rglob("profile*")]

    monkeypatch.setenv("PATH", str(tmp_path))  # which hides the speech engine's player
    (file := tmp_path / "k.toml").write_text("[display]\nspeech = true\n")
    with hosting(out, file, "--kiosk", "--source", *free_urls(1)) as (process, again):
        assert again.rpartition("/")[2] == address.rpartition("/")[2], "a bookmark still works"
        staff = Remote(again).see(f"Finished games: {before['games']}").see("No signal")
        staff.see("There is no voice")
        assert not [*out.rglob("take-home.html")], link
        staff.tap("quit").tap("yes")
        assert process.wait() == 0
    assert others.exists()
    assert run_cli("report", played.folder).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a DISPLAY to lack")
def test_an_exhibit_that_starts_before_its_desktop_fails_and_so_is_started_again(
    tmp_path, monkeypatch
):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert "no screen" in cli_refusal("play", "--kiosk", "--source", *free_urls(1), cwd=tmp_path)


def test_the_oldest_sessions_go(tmp_path):
    old = [f"2020-01-01-0000{n:02}-abcdef" for n in range(12)]
    for name in old:
        (tmp_path / "out" / name).mkdir(parents=True)
    (tmp_path / "out" / LEDGER_FILE).write_text(json.dumps({"format": 1, "sessions": old}))
    (file := tmp_path / "k.toml").write_text("[kiosk]\nkeep_sessions = 10\n")
    with hosting(tmp_path / "out", file, *REHEARSAL):
        wait_for(lambda: not (tmp_path / "out" / old[2]).exists())
    assert (tmp_path / "out" / old[-1]).exists()


def test_the_window_shows_the_logo_and_takes_no_keys(screen, tmp_path):
    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")
    Image.new("RGBA", (300, 40)).save(tmp_path / "logo.png")
    (file := tmp_path / "k.toml").write_text("[kiosk]\nlogo = 'logo.png'\n")
    with hosting(tmp_path / "out", file, *REHEARSAL, headless=False) as (process, address):
        staff, window = Remote(address).see("Visitors today"), Carer(None)
        for key in ("q", "Escape", "Escape", "a"):
            window.press(key)
        staff.see("Calibration")
        assert process.poll() is None


@pytest.mark.parametrize(
    ("settings", "options", "said"),
    [
        ("", (), "--source"),
        ("", ("--source", "sim://", "--name", "Ann"), "knows nobody"),
        ("logo = 'k.toml'", ("--source", "sim://"), "not a picture"),
        ("languages = ['xx']", ("--source", "sim://"), "choose from en"),
    ],
)
def test_a_mistake_in_setting_up_is_named(tmp_path, settings, options, said):
    (file := tmp_path / "k.toml").write_text(f"[kiosk]\n{settings}\n")
    assert said in cli_refusal("play", file, "--kiosk", "--headless", "--out", tmp_path, *options)
