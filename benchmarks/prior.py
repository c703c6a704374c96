"""Learn the prior of the method `adaptive` from the panel, and print it as JSON.

python benchmarks/prior.py > coopbci/decoding/focus/prior.json
"""

import json
from collections.abc import Collection
from functools import cache

import numpy as np
from panel import set_names, sittings

from coopbci.decoding.focus.adaptive import Adaptive
from coopbci.decoding.focus.bands import POWER_EDGES_HZ, CoherenceFeatures
from coopbci.decoding.focus.examples import choose_electrodes, extract_blocks, usable_examples
from coopbci.decoding.focus.prior import Tables
from coopbci.dsp.covariances import of_eigenvalues
from coopbci.eeg import Array
from coopbci.settings.decoder import PRESETS
from recordings import Sitting

PIECE_SECONDS = 15.0  # as long as one state of a calibration
Moments = dict[str, dict[str, Array]]


def moments_of(sitting: Sitting) -> Moments | None:
    """Return one sitting's three covariances, averaged over its electrodes and its pairs."""
    method, rate, channels = (
        Adaptive(PRESETS["default"]),
        sitting.relax.rate,
        sitting.relax.channels,
    )
    blocks = extract_blocks(([sitting.relax], [sitting.focus]), rate, channels, method)
    used, _, usable = choose_electrodes(blocks, rate, channels, method)
    features = CoherenceFeatures(rate, used, method.settings)
    examples = usable_examples(blocks, [channels.index(name) for name in used], features, method)
    count, (own, pair) = len(used), map(len, features.rows())
    if not (examples and usable and count > 1 and own == len(POWER_EDGES_HZ)):
        return None

    def tables(matrix: Array) -> dict[str, Array]:
        powers = matrix[: count * own, : count * own].reshape(count, own, count, own)
        pairs = matrix[count * own :, count * own :].reshape((len(features.pairs[0]), pair) * 2)
        same = np.einsum("cicj->ij", powers) / count
        shared = (powers.sum(axis=(0, 2)) - count * same) / (count * count - count)
        return {
            "own": same - shared,
            "shared": shared,
            "pair": np.einsum("cicj->ij", pairs) / len(pairs),
        }

    scatters, drifts = [], []
    for table in examples[:2]:
        pieces = max(int(len(table) * method.settings.hop_seconds / PIECE_SECONDS), 2)
        for rows in np.array_split(np.arange(len(table)), pieces):
            scatters.append(np.cov(table[rows].T))
            drifts.append(table[rows].mean(axis=0) - np.delete(table, rows, axis=0).mean(axis=0))
    change = examples.focus.mean(axis=0) - examples.relax.mean(axis=0)
    return {
        "scatter": tables(np.mean(scatters, axis=0)),
        "change": tables(np.outer(change, change)),
        "drift": tables(np.transpose(drifts) @ drifts / len(drifts)),
    }


@cache
def _moments(name: str) -> list[Moments]:
    return [found for one in sittings() if one.set == name and (found := moments_of(one))]


def learn(sets: Collection[str]) -> dict[str, Tables]:
    """Average over sittings, with each of `sets` weighing alike."""
    groups = [group for name in sets if (group := _moments(name))]

    def table(kind: str, part: str) -> list[list[float]]:
        mean = np.mean([np.mean([one[kind][part] for one in group], axis=0) for group in groups], 0)
        rows: list[list[float]] = of_eigenvalues(mean, lambda v: v.clip(0)).round(4).tolist()
        return rows

    return {
        kind: {part: table(kind, part) for part in parts} for kind, parts in groups[0][0].items()
    }


if __name__ == "__main__":
    print(json.dumps(learn(set_names())).replace("], [", "],\n["))
