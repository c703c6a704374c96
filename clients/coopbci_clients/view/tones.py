"""What each cue sounds like, for the window's loudspeaker and for the page alike.

Only a player's own cues rise or fall, each on that player's instrument. The game's events are bells
above every instrument, or knocks below, and keep to one pitch.
"""

from itertools import cycle
from typing import Literal, NamedTuple

from coopbci.messages import EffectKind

Sound = Literal[
    "your turn",
    "stop",
    "calibrated",
    "near the edge",
    "signal lost",
    "countdown",
    "ending",
    "finished",
    "failed",
    "call",
    EffectKind,
]


class Instrument(NamedTuple):
    """A pitch and a timbre. A note fades to a third of its loudness `decay` times in its length."""

    hertz: float
    harmonics: tuple[float, ...]  # the amplitude of each
    decay: float
    pan: float = 0.0  # from -1 on the left to 1 on the right


class Note(NamedTuple):
    semitones: float  # above the instrument's pitch
    start: float
    seconds: float


def _run(semitones: tuple[float, ...], apart: float, last: float) -> tuple[Note, ...]:
    lengths = [apart] * (len(semitones) - 1) + [last]
    return tuple(Note(pitch, n * apart, lengths[n]) for n, pitch in enumerate(semitones))


def _chords(
    semitones: tuple[float, ...], starts: tuple[float, ...], seconds: float
) -> tuple[Note, ...]:
    return tuple(Note(pitch, start, seconds) for start in starts for pitch in semitones)


KNOCK_SEMITONES = (0, 2.6, 5.3)  # out of tune with each other, so that it has no pitch
TUNES: dict[Sound, tuple[Note, ...]] = {
    "your turn": _run((0, 4, 7), 0.11, 0.34),
    "stop": _run((0, -5), 0.18, 0.4),
    "calibrated": _chords((0,), (0,), 0.5),
    "near the edge": _run((12,) * 4, 0.07, 0.07),
    "signal lost": _run((1, 0) * 4, 0.07, 0.07),
    "countdown": _chords((-5,), (0, 1, 2), 0.12),
    "ending": _chords((-5,), tuple(n / 4 for n in range(8)), 0.05),
    "finished": _chords((0, 4, 7, 12), (0, 0.18, 0.36), 0.18)
    + _chords((0, 7, 12, 16), (0.6,), 1.4),
    "failed": _chords((-3, 0, 4, 9), (0,), 1.6),
    "call": _chords((7, 11), (0, 0.5, 1, 1.5), 0.4),
    "aimed": _chords((12,), (0,), 0.06),
    "scored": _chords((0, 7), (0,), 0.5),
    "prize": _chords((0, 4, 7), (0, 0.12, 0.24), 0.6),
    "mistake": _chords(KNOCK_SEMITONES, (0, 0.13), 0.09),
}
BELL = Instrument(2093.0, (0.45,), 4)
ORGAN = Instrument(262.0, (1.0, 0.5, 0.2, 0.1), 1)
SHARED: dict[Sound, Instrument] = {
    "countdown": BELL,
    "ending": BELL,
    "aimed": BELL,
    "scored": BELL,
    "prize": BELL,
    "mistake": Instrument(110.0, (1.0, 0.6), 3),
    "finished": ORGAN,
    "failed": ORGAN,
    "call": Instrument(587.0, (1.0, 0.0, 0.45, 0.0, 0.25), 1),
}
"""The sounds that are everyone's. They wait for no other sound, and hold none up."""

# The two lengths share no factor, so twenty players differ. The first two differ most.
PITCHES_HZ = (349.0, 784.0, 523.0, 262.0, 587.0)
TIMBRES = (
    ((1.0, 0.6, 0.2, 0.1), 2.0),  # plucked
    ((1.0,), 0.3),  # a flute
    ((1.0, 0.0, 0.45, 0.0, 0.25), 0.5),  # a reed
    ((0.6, 1.0, 0.0, 0.5), 2.5),  # struck
)
PLAYERS = tuple(
    Instrument(hertz, harmonics, decay, pan)
    for hertz, (harmonics, decay), pan in zip(
        PITCHES_HZ * len(TIMBRES), TIMBRES * len(PITCHES_HZ), cycle((-0.8, 0.8))
    )
)
ATTACK_SECONDS, RELEASE_SECONDS = 0.008, 0.03  # so that no note clicks at either end
HUM_LOUDNESS = 0.08  # of a full meter

VIBRATIONS: dict[Sound, tuple[int, ...]] = {
    "your turn": (120, 90, 120, 90, 120),
    "stop": (700,),
    "signal lost": (40, 40) * 12,
    "finished": (400, 150) * 4,
    "failed": (400, 150) * 4,
    "calibrated": (400, 150) * 4,
}
"""Milliseconds on and off. A hand tells few patterns apart, so the game's events have none."""


def instrument_for(sound: Sound, player_index: int) -> Instrument:
    return SHARED.get(sound) or PLAYERS[player_index % len(PLAYERS)]


def for_the_page() -> dict[str, object]:
    return {
        "tunes": TUNES,
        "shared": SHARED,
        "instruments": PLAYERS,
        "envelope": (ATTACK_SECONDS, RELEASE_SECONDS),
        "vibrations": VIBRATIONS,
        "hum": HUM_LOUDNESS,
    }
