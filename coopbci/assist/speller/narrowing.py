"""Reach any key through three boxes, by choosing the one that holds it until it is alone."""

from collections.abc import Mapping
from itertools import accumulate, combinations

from coopbci.assist.speller.keyboard import WORDS

BACK = "↩"
"""Offered once the keys have been narrowed, to undo a wrong box."""

BACK_SHARE = 0.1


def boxes_of(prior: Mapping[str, float], within: str = "") -> tuple[str, ...]:
    """Split the keys, or those `within` a chosen box, into boxes that are about equally likely.

    Keys keep their order, words first and controls last, so that they are easy to find.
    """
    keys = sorted(
        (key for key in prior if key in within or not within),
        key=lambda key: (key not in WORDS, not key.isascii() and not key.isalpha()),
    )
    shares = [prior[key] for key in keys]
    if within:
        keys.append(BACK)
        shares.append(BACK_SHARE * sum(shares))
    if len(keys) <= 3:
        return tuple(keys)
    upto = [0.0, *accumulate(shares)]
    first, second = min(
        combinations(range(1, len(keys)), 2),
        key=lambda cut: (
            upto[cut[0]] ** 2 + (upto[cut[1]] - upto[cut[0]]) ** 2 + (upto[-1] - upto[cut[1]]) ** 2
        ),
    )
    return "".join(keys[:first]), "".join(keys[first:second]), "".join(keys[second:])
