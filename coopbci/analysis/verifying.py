"""Check that a record is whole, and that it agrees with itself."""

import math

import msgspec
from msgspec.structs import replace

from coopbci.analysis import journal
from coopbci.analysis.completeness import missing_parts
from coopbci.analysis.records import SessionRecord
from coopbci.analysis.redecoding import decode_again
from coopbci.analysis.stored_match import first_difference, is_revised, setup_of
from coopbci.decoding.decoders import revision_of
from coopbci.errors import InputError
from coopbci.store.player_recordings import CueEntry, DecisionEntry, PlayerRecording, ProfileEntry

SCORE_TOLERANCE = 1e-6  # another machine's linear algebra rounds differently
LAST_CHUNK_SECONDS = 1.0
COMPLETENESS = "Record"


class Check(msgspec.Struct, frozen=True, kw_only=True):
    """One finding of `verify`. `agrees` is None where `what` was not checked.

    `detail` is a sentence for the user.
    """

    what: str
    agrees: bool | None
    compared: int = 0
    detail: str


def verify(record: SessionRecord) -> list[Check]:
    """Run the events through the game, and each recording's EEG through its decoder.

    A failed check follows for each part of the record that is missing or damaged.
    """
    return [
        _check_path(record),
        *map(_check_decisions, record.recordings),
        *(
            Check(what=COMPLETENESS, agrees=False, detail=missing)
            for missing in missing_parts(record, exact=True)
        ),
    ]


def _check_path(record: SessionRecord) -> Check:
    setup, steps = setup_of(record.session), len(record.steps)
    if is_revised(setup):
        detail = (
            f"it was played by revision {setup.revision} of {setup.game.game}, which this coopbci "
            f"does not have. Check it with coopbci {record.session.manifest.coopbci}."
        )
        return Check(what="Path", agrees=None, detail=detail)
    if (t := first_difference(record.session)) is not None:
        detail = f"the events give another match from {t:g} s into the session."
        return Check(what="Path", agrees=False, compared=steps, detail=detail)
    if not steps:
        return Check(what="Path", agrees=None, detail="nothing was played.")
    detail = f"the events give all {steps} recorded steps exactly."
    return Check(what="Path", agrees=True, compared=steps, detail=detail)


def _check_decisions(recording: PlayerRecording) -> Check:
    what, logged = f"Decisions of {recording.header.player}", journal.decisions(recording)
    if not logged:
        return Check(what=what, agrees=None, detail="none were recorded.")
    try:
        _require_own_decoders(recording)
        eeg = journal.load_eeg(recording)
        again = {made.sample: made for made in decode_again(recording, eeg)}
    except InputError as error:
        return Check(what=what, agrees=None, detail=f"{str(error).rstrip('.')}.")
    wrong = [old.sample for old in logged if not _same(old, again.pop(old.sample, None))]
    # A node stops decoding a moment before it journals a calibration.
    stops = [
        e.sample for e in recording.journal if isinstance(e, CueEntry) and e.t is None and e.label
    ]
    wrong += [
        sample
        for sample in again
        if not any(0 <= stop - sample <= LAST_CHUNK_SECONDS * eeg.rate for stop in stops)
    ]
    detail = (
        f"{len(wrong)} differ, from {min(wrong) / eeg.rate:.1f} s into the recording."
        if wrong
        else f"the EEG gives all {len(logged)} recorded decisions."
    )
    return Check(what=what, agrees=not wrong, compared=len(logged), detail=detail)


def _require_own_decoders(recording: PlayerRecording) -> None:
    for entry in recording.journal:
        if not isinstance(entry, ProfileEntry):
            continue
        if entry.revision != revision_of(journal.profile_of(recording, entry)):
            raise InputError(
                f"they were made by revision {entry.revision} of their decoder, which this "
                "coopbci does not have"
            )


def _same(old: DecisionEntry, new: DecisionEntry | None) -> bool:
    return (
        new is not None
        and replace(new, score=old.score) == old
        and math.isclose(old.score, new.score, abs_tol=SCORE_TOLERANCE)
    )
