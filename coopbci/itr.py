"""Information transfer rates."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from numbers import Real

from coopbci.errors import InputError

GRID_SECONDS = 0.5
"""The thesis counts one decision in this time. A finer grid would inflate the figure."""

MIN_STEPS = 4
"""With fewer grid steps of any intended state, no rate is given."""

Confusion = Sequence[Sequence[float]]
"""Counts, with a row for each intended state and a column for each decoded one."""


def mutual_information(confusion: Confusion) -> float:
    """Return the bits that one decoded state carries about the intended one."""
    rows = [sum(row) for row in confusion]
    columns = [sum(column) for column in zip(*confusion, strict=True)]
    total = sum(rows)
    bits = sum(
        count / total * math.log2(count * total / (rows[i] * columns[j]))
        for i, row in enumerate(confusion)
        for j, count in enumerate(row)
        if count
    )
    return max(0.0, float(bits))


def thesis_itr(confusion: Confusion) -> float | None:
    """Return Kim's (2018) rate in bit/s from a 2 × 2 table of steps on the 0.5 s grid.

    None means that it cannot be computed. A decoder that is wrong more often than chance gets 0:
    its output carries information, but moves the ball at the wrong times.
    """
    if min(sum(row) for row in confusion) < MIN_STEPS:
        return None
    (rests, false_moves), (misses, moves) = confusion
    informed = rests * moves > false_moves * misses
    return mutual_information(confusion) / GRID_SECONDS if informed else 0.0


def information_transfer_rate(
    intended: Iterable[Hashable], decoded: Iterable[Hashable], step_seconds: float = GRID_SECONDS
) -> float:
    """Return Kim's (2018) rate in bit/s: the mutual information of two sequences, over one step.

    Both hold a label for each step, such as "focus" and "relax". As in a report, "unknown" counts
    as "relax", and worse than chance gives 0. A step whose intent is None or NaN is left out.
    Decoded labels that are never intended count as one: variety alone would pass for information.
    """
    if not (isinstance(step_seconds, Real) and 0 < step_seconds < math.inf):
        raise InputError(f"step_seconds must be a number above 0, not {step_seconds!r}.")
    try:
        pairs = Counter(zip(intended, decoded, strict=True))
        totals = Counter(meant for meant, _ in pairs.elements() if meant == meant)
    except (TypeError, ValueError):
        raise InputError("Give two sequences of labels, which are equally long.") from None
    if not (rows := [meant for meant in totals if meant is not None]):
        raise InputError("There are no steps with an intended label, so there is no rate.")
    if "relax" in rows and "unknown" not in rows:
        for meant in rows:
            pairs[meant, "relax"] += pairs.pop((meant, "unknown"), 0)
    made = {label for _, label in pairs}
    if any(isinstance(label, Real) and float(label) % 1 > 0 for label in made.difference(rows)):
        raise InputError("The decoded sequence holds scores. Give the decided labels instead.")
    if len(rows) > 1 and len(made) > 1 and made.isdisjoint(rows):
        raise InputError(
            f"No decoded label is an intended one, such as {rows[0]!r}. Use the same in both."
        )
    confusion = [[pairs[meant, label] for label in rows] for meant in rows]
    for meant, row in zip(rows, confusion, strict=True):
        row.append(totals[meant] - sum(row))
    shares = [[count / sum(row) for count in row[: len(rows)]] for row in confusion]
    informed = sum(row[i] for i, row in enumerate(shares)) > sum(map(sum, shares)) / len(rows)
    return mutual_information(confusion) / step_seconds if informed else 0.0


def team_itr(joint: Confusion) -> float | None:
    """Return a team's bit/s, or None if a role was seldom cued or seldom let rest.

    `joint` counts steps, with a row for each set of cued roles and a column for each set that voted
    to act. Bit i of an index stands for role i.

    Adding up the players' rates would count most of it twice: one's turn is the other's rest.
    For the same reason one player alone gives away every cue, while the ball goes nowhere. So no
    role is credited with more than the weakest role's rate.
    """
    roles = len(joint).bit_length() - 1
    cells = [(i, j, count) for i, row in enumerate(joint) for j, count in enumerate(row) if count]
    rates = []
    for role in range(roles):
        confusion = [[0.0, 0.0], [0.0, 0.0]]
        for cued, voted, count in cells:
            confusion[cued >> role & 1][voted >> role & 1] += count
        if (rate := thesis_itr(confusion)) is None:
            return None
        rates.append(rate)
    return min(mutual_information(joint) / GRID_SECONDS, roles * min(rates)) if rates else None


def wolpaw_bits(choices: int, accuracy: float) -> float:
    """Return the bits in one selection among equally likely `choices` (Wolpaw et al. 2002)."""
    if accuracy <= 1 / choices:
        return 0.0
    bits = math.log2(choices) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (choices - 1))
    return bits


def bits_per_minute(choices: int, accuracy: float, seconds: float) -> float:
    """Return Wolpaw's rate for selections that take `seconds` each."""
    return 60 * wolpaw_bits(choices, accuracy) / seconds
