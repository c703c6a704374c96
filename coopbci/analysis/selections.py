"""How well the choices of an assistive program went."""

from collections.abc import Sequence

import msgspec

from coopbci.game.events import Selection
from coopbci.itr import bits_per_minute

MIN_SCORED = 5


class SelectionScore(msgspec.Struct, frozen=True, kw_only=True):
    """`scored` selections have both a choice and a known target; `accuracy` is among those."""

    count: int
    abstained: int
    scored: int
    correct: int
    accuracy: float | None
    accuracy_low: float | None
    accuracy_high: float | None
    chance: float | None
    bits_per_minute: float | None


def result_of(selection: Selection) -> str:
    if selection.chosen is None:
        return "abstained"
    if selection.target is None:
        return "not scored"
    return "right" if selection.chosen == selection.target else "wrong"


def score_selections(selections: Sequence[Selection]) -> SelectionScore:
    """An abstention is neither right nor wrong, but its time counts against the rate."""
    known = [one for one in selections if one.target is not None and one.choices > 0]
    scored = [one for one in known if one.chosen is not None]
    correct = sum(one.chosen == one.target for one in scored)
    seconds = sum(one.seconds for one in known)
    accuracy = low = high = chance = rate = None
    if scored:
        from scipy.stats import binomtest

        accuracy = correct / len(scored)
        # Clopper and Pearson's interval. Wilson's covers as little as 84 %.
        low, high = map(float, binomtest(correct, len(scored)).proportion_ci())
        chance = sum(1 / one.choices for one in scored) / len(scored)
        if len(scored) >= MIN_SCORED and seconds > 0:
            rate = sum(bits_per_minute(one.choices, accuracy, seconds) for one in scored)
    return SelectionScore(
        count=len(selections),
        abstained=sum(one.chosen is None for one in selections),
        scored=len(scored),
        correct=correct,
        accuracy=accuracy,
        accuracy_low=low,
        accuracy_high=high,
        chance=chance,
        bits_per_minute=rate,
    )
