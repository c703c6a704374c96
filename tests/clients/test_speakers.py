"""Cue sounds and speech."""

import itertools
import os
import shutil
import subprocess
import sys
import wave

import numpy as np
import psutil
import pytest

from coopbci import language
from coopbci_clients.desktop.sounds import RATE, Announcer, synthesise
from coopbci_clients.desktop.voice import Voice
from coopbci_clients.view.tones import SHARED, TUNES
from tests.support import wait_for

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it stands in for Linux's audio")

# pyglet's silent driver takes a sound as a real one does, but Sounds will not have it unless told.
PLAY = """
import pyglet
pyglet.options.audio = ("silent",)
from coopbci_clients.desktop import sounds
with sounds.Sounds() as unheard:
    unheard.play("stop")
    print(unheard.trouble)

from pyglet import media
sounds._media, play = lambda: media, media.Player.play
media.Player.play = lambda player: (print(player.source.duration), play(player))
with sounds.Sounds() as heard:
    sounds.time.monotonic = lambda: 0
    heard.play("stop", 0)
    heard.play("your turn", 1)
    assert not heard.trouble
"""


def spectrum(samples):
    power = np.abs(np.fft.rfft(samples.sum(axis=1), 4 * RATE))
    return power / np.linalg.norm(power)


def test_twenty_players_sound_different_and_nothing_clips():
    sounds = [synthesise("near the edge", index) for index in range(20)]
    assert all(0.4 < np.abs(sound).max() <= 1 for sound in sounds)
    likeness = [a @ b for a, b in itertools.combinations(map(spectrum, sounds), 2)]
    assert max(likeness) < 0.92
    assert likeness[0] < 0.1  # the usual pair


def test_each_cue_has_its_own_tune():
    assert len({synthesise(sound, 0).tobytes() for sound in TUNES}) == len(TUNES)


def test_no_sound_in_play_is_like_a_player_s_cue_and_each_player_has_a_side():
    cues = [[synthesise(sound, index) for sound in ("your turn", "stop")] for index in (0, 1)]
    events = [synthesise(sound, 0) for sound in SHARED.keys() - {"finished", "failed"}]
    for index, own in enumerate(cues):
        for cue, other in itertools.product(own, [*events, *cues[1 - index]]):
            assert spectrum(cue) @ spectrum(other) < 0.3
        loudness = own[0].std(axis=0)
        assert loudness[index] > 3 * loudness[1 - index]
    assert all(np.abs(synthesise(sound, 0)).max() <= 1 for sound in TUNES)


def test_cues_follow_each_other_with_no_window_and_a_missing_device_is_named():
    environment = {**os.environ, "DISPLAY": ""}
    done = subprocess.run(
        [sys.executable, "-c", PLAY], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    trouble, *seconds = done.stdout.splitlines()
    assert "no audio device" in trouble
    assert list(map(float, seconds)) == pytest.approx([0.58, 0.58 + 0.08 + 0.56], abs=0.001)


def speaker(folder, monkeypatch, script):
    """Put a script in the place of aplay, through which the speech engine plays."""
    (folder / "aplay").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "aplay").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


@on_linux
@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_a_voice_speaks_each_text_and_survives_its_engine(tmp_path, monkeypatch):
    keep = f'[ ! -f "$1" ] || mv "$1" {tmp_path}/$(ls {tmp_path} | wc -l).wav'
    speaker(tmp_path, monkeypatch, keep)
    others = set(psutil.Process().children())
    with Voice() as voice:
        assert voice.trouble == ""
        voice.say("Yes")
        voice.say("Zoë; $(it) is your turn,\nso focus now")
        wait_for((tmp_path / "2.wav").exists, "two texts")
        with (
            wave.open(str(tmp_path / "1.wav")) as short,
            wave.open(str(tmp_path / "2.wav")) as long,
        ):
            assert long.getnframes() > 2 * short.getnframes() > 0
        (engine,) = set(psutil.Process().children()) - others
        engine.kill()
        wait_for(lambda: voice.say("Anybody?") or voice.trouble, "the trouble")
        assert "stopped" in voice.trouble


@on_linux
@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_the_voice_follows_the_language_as_it_is_switched(tmp_path, monkeypatch):
    speaker(tmp_path, monkeypatch, f'[ ! -f "$1" ] || mv "$1" {tmp_path}/said.wav')
    said, codes = tmp_path / "said.wav", ("en", "de", "es")

    def seconds(path):
        """Of sound alone, since the pause at the end differs between engine and program."""
        with wave.open(str(path)) as file:
            samples = np.frombuffer(file.readframes(file.getnframes()), np.int16)
            return np.ptp(np.flatnonzero(samples)) / file.getframerate()

    own, number = {}, "555 777"  # each language has words of another length for it
    for code in codes:
        subprocess.run(["espeak-ng", "-v", code, "-s", "200", "-w", said, number], check=True)
        own[code] = seconds(said)
    with Voice() as voice:
        for code in (*codes, "en"):
            said.unlink()
            language.use(code)
            voice.say(number)
            wait_for(said.exists, "the speech")
            assert min(own, key=lambda other: abs(own[other] - seconds(said))) == code
            assert voice.foreign == ""


@on_linux
@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_a_language_with_no_voice_is_named_and_spoken_by_the_usual_one(tmp_path, monkeypatch):
    speaker(tmp_path, monkeypatch, f'[ ! -f "$1" ] || mv "$1" {tmp_path}/said.wav')
    about = subprocess.run(["espeak-ng", "--version"], capture_output=True, text=True).stdout
    installed, own = about.partition("Data at: ")[2].strip(), tmp_path / "espeak-ng-data"
    shutil.copytree(installed, own, ignore=shutil.ignore_patterns("de"))
    monkeypatch.setenv("ESPEAK_DATA_PATH", str(tmp_path))
    with Announcer(sound=False, speech=True) as announce:
        assert announce.troubles == []
        language.use("de")
        assert announce.troubles[0].startswith("Es gibt keine Stimme für Deutsch")
        announce(None, "Hallo")
        wait_for((tmp_path / "said.wav").exists, "the speech")


@on_linux
def test_with_no_voice_it_says_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with Voice() as voice:
        voice.say("Hello")
        assert "install espeak-ng and alsa-utils" in voice.trouble
    speaker(tmp_path, monkeypatch, "exit 1")
    with Voice() as voice:
        assert "no audio device" in voice.trouble
