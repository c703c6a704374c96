"""Calibration recordings as blocks of observations, and which parts of them are sound."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coopbci.decoding.features import Features
from coopbci.decoding.gestures import clench_limit
from coopbci.decoding.observer import Observation, Observer
from coopbci.decoding.thesis import forehead_or_all
from coopbci.eeg import Array, Contact, Recording
from coopbci.errors import InputError
from coopbci.settings.decoder import DecoderSettings

Block = list[Observation]
ByState = tuple[list[Block], list[Block]]
"""The blocks of relax, then of focus, each in time order."""

STATES = ("relax", "focus")
RATE_TOLERANCE = 0.02  # files estimate their rate from timestamps
LONGEST_GAP_SECONDS = 1.0  # beyond the context of a window, more rows of NaN change nothing
MOST_SPOILT = 0.4  # share of a state's windows beyond which an electrode is left out
MOST_ELECTRODES = 8  # a few minutes cannot fit the covariance of more
LEAST_WINDOWS = 4


class Electrodes(NamedTuple):
    used: tuple[str, ...]
    notes: tuple[str, ...]
    sound: bool  # False if bad electrodes had to be used


def common_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    first = recordings[0].channels
    if shared := tuple(name for name in first if all(name in r.channels for r in recordings)):
        return shared
    raise InputError("The recordings have no channel in common. Use one headset for all of them.")


def observe(
    states: tuple[Sequence[Recording], Sequence[Recording]],
    rate: float,
    channels: tuple[str, ...],
    settings: DecoderSettings,
) -> ByState:
    """Return a block for each recording that is long enough to fill a window."""
    Features(rate, channels, settings)  # refuses a rate that is too low for the settings

    def block(recording: Recording) -> Block:
        if abs(recording.rate / rate - 1) > RATE_TOLERANCE:
            raise InputError(
                f"EEG at {recording.rate:g} Hz cannot be combined with EEG at {rate:g} Hz. "
                "Record everything with the same headset and settings."
            )
        samples = recording.pick(channels).filled(LONGEST_GAP_SECONDS).samples
        return Observer(rate, len(channels), settings).push(samples)

    relax, focus = ([seen for r in recordings if (seen := block(r))] for recordings in states)
    for name, blocks in zip(STATES, (relax, focus), strict=True):
        if sum(map(len, blocks)) < LEAST_WINDOWS:
            raise InputError(f"There is too little {name} EEG to calibrate. Record 30 s or more.")
    return relax, focus


def choose_electrodes(
    blocks: ByState, rate: float, channels: tuple[str, ...], settings: DecoderSettings
) -> Electrodes:
    """Leave out electrodes that are bad in either state: their fault would pass for the state."""
    if missing := [name for name in settings.channels if name not in channels]:
        raise InputError(
            f"The setting `channels` names {', '.join(missing)}, but the recordings share only "
            f"{', '.join(channels)}. Change the setting."
        )
    thesis = settings.method == "thesis"
    wanted = settings.channels or (forehead_or_all(channels) if thesis else channels)
    faults = {name: fault for name in wanted if (fault := _fault(blocks, channels.index(name)))}
    good = tuple(name for name in wanted if name not in faults)
    if thesis or not good:
        notes = [
            f"{name} was {fault}, so the result may reflect contact and not the mind. "
            "Clean and reseat it, and calibrate again."
            for name, fault in faults.items()
        ]
        return Electrodes(wanted if thesis else wanted[:MOST_ELECTRODES], tuple(notes), not faults)
    notes = [
        f"Left out {name}: it was {fault}. Clean and reseat it to use it next time."
        for name, fault in faults.items()
    ]
    if len(good) > MOST_ELECTRODES and not settings.channels:
        spectra = np.array([seen.spectrum for state in blocks for b in state for seen in b])
        weber = np.median(Features(rate, channels, settings).weber(np.abs(spectra)), axis=0)
        ranked = sorted(good, key=lambda name: -weber[channels.index(name)])
        good = tuple(name for name in good if name in ranked[:MOST_ELECTRODES])
        notes.append(f"Used the {len(good)} electrodes with the most alpha: {', '.join(good)}.")
    return Electrodes(good, tuple(notes), True)


def _fault(blocks: ByState, column: int) -> str | None:
    for name, state in zip(STATES, blocks, strict=True):
        contacts = [seen.contact for block in state for seen in block]
        # While the whole headband is off, no single electrode is to blame.
        worn = [contact for contact in contacts if any(one.usable for one in contact)]
        judged = worn if len(worn) > MOST_SPOILT * len(contacts) else contacts
        bad = Counter(contact[column] for contact in judged if not contact[column].usable)
        if bad.total() > MOST_SPOILT * len(judged):
            return f"{bad.most_common(1)[0][0]} in {bad.total() / len(judged):.0%} of {name}"
    return None


class Examples(NamedTuple):
    """The windows to fit on."""

    relax: Array  # (windows, features)
    focus: Array
    noise: Array  # (electrodes,) usual µV RMS above 30 Hz, in the noisier state
    left_out: float  # share of all windows


def sound_examples(blocks: ByState, used: list[int], features: Features) -> Examples | None:
    """Return the windows in which all `used` columns are sound, or None if a state has no signal.

    If hardly any is sound, noisy ones stand in, so that a poor calibration still gets a verdict.
    """
    states = [[seen for block in state for seen in block] for state in blocks]
    kept = []
    for state in states:
        sound = [seen for seen in state if all(seen.sound_at(used))]
        if len(sound) < LEAST_WINDOWS:
            sound = [seen for seen in state if _has_signal(seen, used)]
        if len(sound) < LEAST_WINDOWS:
            return None
        kept.append(sound)
    noise = np.max([np.median([seen.noise[used] for seen in state], axis=0) for state in kept], 0)
    if not features.thesis:
        limit = clench_limit(noise)
        calm = ([seen for seen in state if (seen.noise[used] <= limit).all()] for state in kept)
        kept = [c if len(c) >= LEAST_WINDOWS else k for c, k in zip(calm, kept, strict=True)]
    relax, focus = (
        features.of(np.array([seen.spectrum[used] for seen in state])) for state in kept
    )
    return Examples(relax, focus, noise, 1 - sum(map(len, kept)) / sum(map(len, states)))


def _has_signal(seen: Observation, used: list[int]) -> bool:
    return any(seen.noise[c] > 0 and seen.contact[c] is not Contact.FLAT for c in used)
