"""Tones and spoken cues for players whose eyes are closed. They need no window or event loop."""

import contextlib
import io
import time
import wave
from collections.abc import Sequence
from typing import Any

import numpy as np

from coopbci.eeg import Array
from coopbci.language import N_, _
from coopbci.system.processes import Closing
from coopbci_clients.desktop.platforms import pyglet_app
from coopbci_clients.desktop.voice import Voice
from coopbci_clients.view.tones import (
    ATTACK_SECONDS,
    HUM_LOUDNESS,
    PLAYERS,
    RELEASE_SECONDS,
    SHARED,
    TUNES,
    Sound,
    instrument_for,
)

RATE = 22_050
LOUDNESS = 0.5
HUM_SECONDS = 0.5
GAP_SECONDS = 0.08
LONGEST_WAIT_SECONDS = 1.0

NO_DEVICE = N_(
    "There is no audio device, so cues are shown but not sounded. "
    "Connect a speaker; on Linux it needs PulseAudio, PipeWire or libopenal1."
)


def synthesise(sound: Sound, player_index: int) -> Array:
    """Return (n, 2) samples from -1 to 1 at RATE, for the left and the right."""
    hertz, harmonics, decay, pan = instrument_for(sound, player_index)
    tune = TUNES[sound]
    samples = np.zeros(max(round(n.start * RATE) + round(n.seconds * RATE) for n in tune))
    for semitones, start, seconds in tune:
        t = np.arange(round(seconds * RATE)) / RATE
        partials_hz = hertz * 2 ** (semitones / 12) * np.arange(1, len(harmonics) + 1)
        tone = np.sin(2 * np.pi * np.outer(t, partials_hz)) @ harmonics / max(sum(harmonics), 1)
        ends = np.minimum(t / ATTACK_SECONDS, (seconds - t) / RELEASE_SECONDS).clip(max=1)
        together = sum(other.start == start for other in tune)
        first = round(start * RATE)
        samples[first : first + len(t)] += tone * ends * np.exp(-decay * t / seconds) / together
    return np.outer(samples, [min(1 - pan, 1), min(1 + pan, 1)])


def hum_grain(levels: Sequence[float]) -> Array:
    """Return (n, 2) samples of the meters. Grains that overlap by half make one soft, steady sound.

    It swells with a meter, and keeps its pitch, since a rise or a fall is a cue. Odd players are on
    the left and even ones on the right. A side with several sounds their mean.
    """
    t = np.arange(round(HUM_SECONDS * RATE)) / RATE
    sides = np.zeros((len(t), 2))
    for side in range(min(len(levels), 2)):
        sides[:, side] = np.mean(levels[side::2]) * np.sin(2 * np.pi * PLAYERS[side].hertz * t)
    return np.asarray(sides * HUM_LOUDNESS * np.hanning(len(t))[:, None])


class Sounds(Closing):
    """`trouble` says why nothing can be heard, and is empty if something can."""

    def __init__(self) -> None:
        self._media = _media()
        self.trouble = "" if self._media else NO_DEVICE
        self._playing: list[tuple[float, Any]] = []  # when each ends, and its player
        self._free_at = self._hummed_at = 0.0

    def play(self, sound: Sound, player_index: int = 0) -> None:
        """Return at once. Cues that come together follow each other; an effect waits for none."""
        now, samples = time.monotonic(), synthesise(sound, player_index)
        if sound not in SHARED:
            wait = min(max(self._free_at - now, 0), LONGEST_WAIT_SECONDS)
            samples = np.pad(samples, ((round(wait * RATE), 0), (0, 0)))
            self._free_at = now + len(samples) / RATE + GAP_SECONDS
        self._start(samples)

    def hum(self, levels: Sequence[float]) -> None:
        """Sound the players' meters, each from 0 to 1. Call it often for as long as they play."""
        if (now := time.monotonic()) - self._hummed_at >= HUM_SECONDS / 2:
            self._hummed_at = now
            self._start(hum_grain(levels))

    def _start(self, samples: Array) -> None:
        if not self._media:
            return
        now = time.monotonic()
        try:
            self._release(ended_by=now - 1)
            _run_pyglet_once()
            player = self._media.Player()
            self._playing.append((now + len(samples) / RATE, player))
            player.queue(self._media.load("cue.wav", _as_wav(samples), streaming=False))
            player.play()
            self.trouble = ""
        except Exception:  # the device was unplugged; each driver has exceptions of its own
            self.trouble = NO_DEVICE

    def close(self) -> None:
        """Let what is sounding end."""
        if self._playing and not self.trouble:
            time.sleep(max(0, max(end for end, _player in self._playing) - time.monotonic()))
        self._release(ended_by=float("inf"))

    def _release(self, ended_by: float) -> None:
        for end, player in self._playing:
            if end <= ended_by:
                player.delete()
        self._playing = [entry for entry in self._playing if entry[0] > ended_by]


def _run_pyglet_once() -> None:
    """Do the work of pyglet's loop, which is not running.

    It keeps an event for each sound that ends, and on Windows its clock frees each sound's voice.
    """
    from pyglet import clock

    pyglet_app().platform_event_loop.dispatch_posted_events()
    clock.tick()


def _media() -> Any:
    """Return pyglet's media package, or None if it has nothing to play through."""
    try:
        import pyglet

        pyglet.options.shadow_window = False  # or the import would need a screen
        pyglet_app()
        from pyglet import media
    except Exception:  # a system library is missing
        return None
    return None if "Silent" in type(media.get_audio_driver()).__name__ else media


def _as_wav(samples: Array) -> io.BytesIO:
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((2, 2, RATE, len(samples), "NONE", ""))
        writer.writeframes((samples * LOUDNESS * 32_767).astype(np.int16).tobytes())
    file.seek(0)
    return file


class Announcer(Closing):
    """Call it to give a cue. It never waits for the sound to end."""

    def __init__(self, *, sound: bool, speech: bool) -> None:
        with contextlib.ExitStack() as stack:
            self._sounds = stack.enter_context(Sounds()) if sound else None
            self._voice = stack.enter_context(Voice()) if speech else None
            self._opened = stack.pop_all()

    @property
    def troubles(self) -> list[str]:
        """Why the voice or the tones cannot be heard, if they were asked for, or sound foreign."""
        said = [_(way.trouble) for way in (self._voice, self._sounds) if way and way.trouble]
        if self._voice and self._voice.foreign:
            said.append(self._voice.foreign)
        return said

    def __call__(self, sound: Sound | None, words: str, player: int = 0, name: str = "") -> None:
        if self._sounds and sound:
            self._sounds.play(sound, player)
        if self._voice and words:
            self._voice.say(f"{name}. {words}" if name else words)

    def hum(self, levels: Sequence[float]) -> None:
        if self._sounds:
            self._sounds.hum(levels)

    def close(self) -> None:
        self._opened.close()
