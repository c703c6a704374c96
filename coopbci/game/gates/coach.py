"""What each turn of `gates` calls for, as a cue and in words. It changes nothing in the game."""

from coopbci.game.gates.layout import HOLD_POINTS
from coopbci.game.gates.turns import Acting, Aiming, Holding, Rolling, Turn
from coopbci.language import N_
from coopbci.messages import Cued


def cue_in(turn: Turn) -> Cued:
    """The aiming player is told to rest at the last gate. At a fork, they may do so sooner."""
    match turn:
        case Aiming() if turn.gate != turn.wall.gates[-1]:
            return "turn"
        case Rolling():
            return "move"
        case Holding(state="focus"):
            return "both"
    return None


def hint_in(turn: Turn, acting: Acting) -> str:
    match turn:
        case Holding():
            return N_("Hold it together for {points} points").format(points=HOLD_POINTS)
        case Aiming() if turn.gate == turn.wall.gates[-1]:
            return N_("Close your eyes to take this gate")
        case Aiming() if turn.gate:
            return N_("Close your eyes for this gate, or go on to the narrow one")
        case Aiming() | Rolling() if len(acting) == 2:
            return N_("Both are pushing. One of you has to rest.")
    return ""
