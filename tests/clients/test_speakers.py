"""Cue sounds and speech."""

import itertools
import os
import shutil
import subprocess
import sys
import wave
from ctypes.util import find_library

import numpy as np
import psutil
import pytest

from coopbci_clients.board.tones import TUNES
from coopbci_clients.desktop.sounds import RATE, synthesise
from coopbci_clients.desktop.voice import Voice
from tests.support import wait_for

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it stands in for Linux's audio")

PLAY = """
import pyglet, sys
pyglet.options.audio = (sys.argv[1],)
from coopbci_clients.desktop.sounds import Sounds
with Sounds() as sounds:
    sounds.play("finished", 1)
    print(sounds.trouble)
"""


def play_through(driver, **environment):
    environment = {**os.environ, "DISPLAY": "", **environment}
    done = subprocess.run(
        [sys.executable, "-c", PLAY, driver], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def spectrum(samples):
    power = np.abs(np.fft.rfft(samples, 2 * RATE))
    return power / np.linalg.norm(power)


def test_twenty_players_sound_different_and_nothing_clips():
    sounds = [synthesise("near the edge", index) for index in range(20)]
    assert all(0.4 < np.abs(sound).max() <= 1 for sound in sounds)
    likeness = [a @ b for a, b in itertools.combinations(map(spectrum, sounds), 2)]
    assert max(likeness) < 0.92
    assert likeness[0] < 0.1  # the usual pair


def test_each_cue_has_its_own_tune():
    assert len({synthesise(sound, 0).tobytes() for sound in TUNES}) == len(TUNES)


def test_with_no_audio_device_it_says_so_and_carries_on():
    assert "no audio device" in play_through("silent")


@pytest.mark.skipif(not find_library("openal"), reason="OpenAL (libopenal1) is not installed")
def test_a_cue_reaches_a_real_audio_driver_with_no_window(tmp_path):
    heard, settings = tmp_path / "heard.wav", tmp_path / "openal.conf"
    settings.write_text(
        f"[general]\ndrivers=wave\nchannels=mono\nsample-type=int16\nfrequency={RATE}\n"
        f"[wave]\nfile={heard}\n"
    )
    assert play_through("openal", ALSOFT_CONF=str(settings)) == ""
    samples = np.frombuffer(heard.read_bytes().partition(b"data")[2][4:], "<i2")
    peak_hz = np.abs(np.fft.rfft(samples)).argmax() * RATE / len(samples)
    assert peak_hz == pytest.approx(spectrum(synthesise("finished", 1)).argmax() / 2, rel=0.01)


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
def test_with_no_voice_it_says_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with Voice() as voice:
        voice.say("Hello")
        assert "install espeak-ng and alsa-utils" in voice.trouble
    speaker(tmp_path, monkeypatch, "exit 1")
    with Voice() as voice:
        assert "no audio device" in voice.trouble
