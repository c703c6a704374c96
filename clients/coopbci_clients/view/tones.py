"""What each cue sounds like, for the window's loudspeaker and for the page alike.

The tune says what has happened. Its pitch and timbre say to whom.
"""

from typing import Literal, NamedTuple

Sound = Literal["your turn", "stop", "near the edge", "signal lost", "finished", "failed"]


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
}

# The two lengths share no factor, so twenty players differ. The first two differ most.
PITCHES_HZ = (330.0, 784.0, 494.0, 262.0, 622.0)
TIMBRES = (  # the amplitude of each harmonic
    (1.0, 0.5, 0.3, 0.2),
    (1.0,),
    (1.0, 0.0, 0.45, 0.0, 0.25),
    (0.6, 1.0, 0.0, 0.5),
)
