"""What each cue sounds like, for the window's loudspeaker and for the page alike.

The tune says what has happened. Its pitch and timbre say to whom.
"""

from typing import Literal, NamedTuple

from coopbci.messages import EffectKind

Sound = Literal[
    "your turn", "stop", "near the edge", "signal lost", "finished", "failed", EffectKind
]


class Note(NamedTuple):
    semitones: int  # above the player's pitch
    seconds: float


TUNES: dict[Sound, tuple[Note, ...]] = {
    "your turn": (Note(0, 0.1), Note(4, 0.1), Note(7, 0.24)),
    "stop": (Note(0, 0.1), Note(-5, 0.3)),
    "near the edge": (Note(12, 0.07),) * 4,
    "signal lost": (Note(1, 0.14), Note(-5, 0.14)) * 2,
    "finished": (Note(0, 0.13), Note(4, 0.13), Note(7, 0.13), Note(12, 0.2), Note(12, 0.5)),
    "failed": (Note(3, 0.25), Note(2, 0.25), Note(1, 0.25), Note(0, 0.5)),
    "aimed": (Note(24, 0.09),),
    "scored": (Note(14, 0.06), Note(19, 0.16)),
    "prize": (Note(12, 0.06), Note(16, 0.06), Note(19, 0.06), Note(24, 0.25)),
    "mistake": (Note(-12, 0.1), Note(-17, 0.3)),
}
HUM_SEMITONES = (-12, 0)  # below a player's pitch, from an empty meter to a full one
HUM_LOUDNESS = 0.12

# The two lengths share no factor, so twenty players differ. The first two differ most.
PITCHES_HZ = (330.0, 784.0, 494.0, 262.0, 622.0)
TIMBRES = (  # the amplitude of each harmonic
    (1.0, 0.5, 0.3, 0.2),
    (1.0,),
    (1.0, 0.0, 0.45, 0.0, 0.25),
    (0.6, 1.0, 0.0, 0.5),
)
