"""What is missing from a session's record, found by comparing its files with each other.

A file that ends early at the end of a line looks whole. Only the others can show that it is not.
"""

from collections import Counter
from collections.abc import Iterator

from coopbci.analysis import journal
from coopbci.analysis.records import SessionRecord
from coopbci.errors import InputError
from coopbci.game import events as ev
from coopbci.messages import Calibration
from coopbci.store.documents import load_document
from coopbci.store.erasing import is_erased
from coopbci.store.player_recordings import EEG, JOURNAL, PlayerRecording, ProfileEntry
from coopbci.store.profiles import load_game_profile
from coopbci.store.sessions import EVENTS

UNWRITTEN_DECISIONS = 8  # a node may not have written its last second when a report begins


def missing_parts(record: SessionRecord, *, exact: bool = False) -> list[str]:
    """Return a sentence on each part that is missing, cut short or damaged.

    `exact` reads every sample of the EEG, and takes it that every recording has been closed.
    """
    session = record.session
    missing = list(session.notes)
    if session.manifest.setup and session.result is None:
        missing.append("The record ends before the match does.")
    if not session.manifest.setup and not record.recordings:
        missing.append("The wearer's own folder is not here.")
    for recording in record.recordings:
        faults = [
            *recording.notes,
            *_profile_faults(record, recording),
            *_eeg_faults(recording, exact),
        ]
        missing += [f"{recording.header.player}: {fault}" for fault in faults]
    for name in _wearers(record):
        if not record.recordings_of(name):
            missing.append(
                f"{name}: their own folder is not here. Add it to see their EEG and profile."
            )
        elif (lost := _unjournalled(record, name)) > (0 if exact else UNWRITTEN_DECISIONS):
            missing.append(f"{name}: {JOURNAL} lacks {lost} of the decisions that {EVENTS} has.")
    return missing


def _wearers(record: SessionRecord) -> list[str]:
    """Return those who played with a headset, real or simulated, and have not been erased."""
    kinds = {e.player: e.kind for e in record.logged(ev.Joined)}
    played = record.steps[-1].states if record.steps else {}
    return [name for name in played if kinds.get(name, "key") != "key" and not is_erased(name)]


def _unjournalled(record: SessionRecord, name: str) -> int:
    """Count the decisions that the server heard in play, and that no journal of theirs has."""
    heard, playing = Counter[float](), False
    for event in record.session.events:
        playing = playing or isinstance(event, ev.HalfSecond)
        if playing and isinstance(event, ev.DecisionEvent) and event.player == name:
            heard[event.score] += 1
    journalled = Counter(
        min(max(made.score, -1e6), 1e6)  # as a node sends it
        for recording in record.recordings_of(name)
        for made in journal.decisions(recording)
    )
    return (heard - journalled).total()


def _profile_faults(record: SessionRecord, recording: PlayerRecording) -> Iterator[str]:
    started = [entry.profile for entry in recording.journal if isinstance(entry, ProfileEntry)]
    for name in started:
        try:
            if record.session.manifest.setup:
                load_game_profile(recording.folder / name)
            else:  # every kind of profile has the fields of a Calibration
                load_document(recording.folder / name, Calibration, "profile")
        except InputError as error:
            yield str(error)
    if unknown := {path.name for path in recording.folder.glob("profile-*.json")} - {*started}:
        yield f"{JOURNAL} lacks the start of {min(unknown)}."


def _eeg_faults(recording: PlayerRecording, exact: bool) -> Iterator[str]:
    began, path = journal.beginning(recording), recording.folder / EEG
    if not path.is_file():
        if began and began.raw_eeg:
            yield f"{EEG} is missing."
        return
    if began is None:
        yield f"{JOURNAL} lacks the line that says what {EEG} holds."
        return
    try:
        content = path.read_bytes()
    except OSError as error:
        yield f"{EEG} cannot be read: {error.strerror}."
        return
    rows = max(content.count(b"\n") - 1, 0)
    if (short := journal.length(recording) - rows) > 0:
        yield f"{EEG} ends {short / began.rate:.3g} s before the journal does."
    elif exact and not content.endswith(b"\n"):
        yield f"{EEG} ends in the middle of a line."
    elif exact and rows:
        yield from journal.load_eeg(recording).notes
