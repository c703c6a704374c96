"""Calibration recordings as blocks of frames, and which parts of them are usable."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coopbci.decoding.focus.features import Features, Frame
from coopbci.decoding.focus.method import Examples, Method
from coopbci.decoding.profile import RATE_TOLERANCE
from coopbci.dsp.contact import clench_limit
from coopbci.eeg import Contact, Recording
from coopbci.errors import InputError
from coopbci.language import N_, combined

Block = list[Frame]
BlocksByState = tuple[list[Block], list[Block]]
"""The blocks of relax, then of focus, each in time order."""

STATES = ("relax", "focus")
LONGEST_GAP_SECONDS = 1.0  # beyond the context of a window, more rows of NaN change nothing
MAX_SPOILT = 0.4  # share of a state's windows beyond which an electrode is left out
MAX_ELECTRODES = 8  # a few minutes cannot fit the covariance of more
MIN_WINDOWS = 4
TELLING_ROWS = 32  # no two stretches of EEG have so many rows in common by chance

TOO_LITTLE = {
    "relax": N_("There is too little relax EEG to calibrate. Record 30 s or more."),
    "focus": N_("There is too little focus EEG to calibrate. Record 30 s or more."),
}
SPOILT = {
    Contact.LOOSE: N_("{name} was loose."),
    Contact.FLAT: N_("{name} was flat."),
    Contact.RAILED: N_("{name} was railed."),
    Contact.REPEATING: N_("{name} was repeating."),
    Contact.OFF: N_("{name} was off."),
}
LEFT_OUT = {
    Contact.LOOSE: N_("Left out {name}: it was loose."),
    Contact.FLAT: N_("Left out {name}: it was flat."),
    Contact.RAILED: N_("Left out {name}: it was railed."),
    Contact.REPEATING: N_("Left out {name}: it was repeating."),
    Contact.OFF: N_("Left out {name}: it was off."),
}
EXTENTS = {
    "relax": N_("That affected {share:.0%} of relax."),
    "focus": N_("That affected {share:.0%} of focus."),
}


class Fault(NamedTuple):
    """An electrode's commonest bad `contact`, and the `share` of a `state` that was bad."""

    contact: Contact
    state: str
    share: float

    def note(self, name: str, openings: dict[Contact, str], remedy: str) -> str:
        extent = EXTENTS[self.state].format(share=self.share)
        return combined([openings[self.contact].format(name=name), extent, remedy])


class Electrodes(NamedTuple):
    used: tuple[str, ...]
    notes: tuple[str, ...]
    usable: bool  # False if bad electrodes had to be used


def common_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    first = recordings[0].channels
    if shared := tuple(name for name in first if all(name in r.channels for r in recordings)):
        return shared
    raise InputError("The recordings have no channel in common. Use one headset for all of them.")


def without_repeats(state: Sequence[Recording]) -> list[Recording]:
    """Leave out each recording that is a copy of an earlier one, or is cut to overlap it."""
    kept: list[Recording] = []
    for one in state:
        if not any(_begins_in(one, other) or _begins_in(other, one) for other in kept):
            kept.append(one)
    return kept


def _begins_in(one: Recording, other: Recording) -> bool:
    start = one.samples[:TELLING_ROWS]
    varies = len(np.unique(start)) > TELLING_ROWS / 2  # flat or lost signal is alike anywhere
    return varies and start.tobytes() in other.samples.tobytes()


def extract_blocks(
    states: tuple[Sequence[Recording], Sequence[Recording]],
    rate: float,
    channels: tuple[str, ...],
    method: Method,
) -> BlocksByState:
    """Return a block for each recording that is long enough to fill a window."""
    method.features(rate, channels)  # refuses a rate that is too low for the settings

    def block(recording: Recording) -> Block:
        if abs(recording.rate / rate - 1) > RATE_TOLERANCE:
            raise InputError(
                f"EEG at {recording.rate:g} Hz cannot be combined with EEG at {rate:g} Hz. "
                "Record everything with the same headset and settings."
            )
        samples = recording.pick(channels).filled(LONGEST_GAP_SECONDS).samples
        return method.extractor(rate, len(channels)).push(samples)

    relax, focus = ([frames for r in recordings if (frames := block(r))] for recordings in states)
    for name, blocks in zip(STATES, (relax, focus), strict=True):
        if sum(map(len, blocks)) < MIN_WINDOWS:
            raise InputError(TOO_LITTLE[name])
    return relax, focus


def choose_electrodes(
    blocks: BlocksByState, rate: float, channels: tuple[str, ...], method: Method
) -> Electrodes:
    """Leave out electrodes that are bad in either state: their fault would pass for the state."""
    settings = method.settings
    if missing := [name for name in settings.channels if name not in channels]:
        raise InputError(
            f"The setting `channels` names {', '.join(missing)}, but the recordings share only "
            f"{', '.join(channels)}. Change the setting."
        )
    wanted = settings.channels or method.electrodes(channels)
    faults = {name: fault for name in wanted if (fault := _fault(blocks, channels.index(name)))}
    good = tuple(name for name in wanted if name not in faults)
    if not (good and method.rejects_artifacts):
        remedy = N_(
            "The result may reflect contact and not the mind. Clean and reseat it, and calibrate "
            "again."
        )
        notes = [fault.note(name, SPOILT, remedy) for name, fault in faults.items()]
        used = wanted[:MAX_ELECTRODES] if method.rejects_artifacts else wanted
        return Electrodes(used, tuple(notes), not faults)
    remedy = N_("Clean and reseat it to use it next time.")
    notes = [fault.note(name, LEFT_OUT, remedy) for name, fault in faults.items()]
    if len(good) > MAX_ELECTRODES and not settings.channels:
        spectra = np.array([frame.spectrum for state in blocks for b in state for frame in b])
        weber = np.median(method.features(rate, channels).weber(np.abs(spectra)), axis=0)
        ranked = sorted(good, key=lambda name: -weber[channels.index(name)])
        good = tuple(name for name in good if name in ranked[:MAX_ELECTRODES])
        chosen = N_("Used the {count} electrodes with the most alpha: {electrodes}.")
        notes.append(chosen.format(count=len(good), electrodes=", ".join(good)))
    return Electrodes(good, tuple(notes), True)


def _fault(blocks: BlocksByState, column: int) -> Fault | None:
    for name, state in zip(STATES, blocks, strict=True):
        contacts = [frame.contact for block in state for frame in block]
        # While the whole headband is off, no single electrode is to blame.
        worn = [contact for contact in contacts if any(one.usable for one in contact)]
        judged = worn if len(worn) > MAX_SPOILT * len(contacts) else contacts
        bad = Counter(contact[column] for contact in judged if not contact[column].usable)
        if bad.total() > MAX_SPOILT * len(judged):
            return Fault(bad.most_common(1)[0][0], name, bad.total() / len(judged))
    return None


def usable_examples(
    blocks: BlocksByState, used: list[int], features: Features, method: Method
) -> Examples | None:
    """Return the windows in which all `used` columns are usable, or None if a state has no signal.

    If hardly any is usable, noisy ones stand in, so that a poor calibration still gets a verdict.
    """
    states = [[frame for block in state for frame in block] for state in blocks]
    kept = []
    for state in states:
        usable = [frame for frame in state if all(frame.usable_at(used))]
        if len(usable) < MIN_WINDOWS:
            usable = [frame for frame in state if _has_signal(frame, used)]
        if len(usable) < MIN_WINDOWS:
            return None
        kept.append(usable)
    noise = np.max([np.median([frame.noise[used] for frame in state], axis=0) for state in kept], 0)
    if method.rejects_artifacts:
        limit = clench_limit(noise)
        calm = ([frame for frame in state if (frame.noise[used] <= limit).all()] for state in kept)
        kept = [c if len(c) >= MIN_WINDOWS else k for c, k in zip(calm, kept, strict=True)]
    relax, focus = (features.of(state, used) for state in kept)
    return Examples(relax, focus, noise, 1 - sum(map(len, kept)) / sum(map(len, states)))


def _has_signal(frame: Frame, used: list[int]) -> bool:
    return any(frame.noise[c] > 0 and frame.contact[c] is not Contact.FLAT for c in used)
