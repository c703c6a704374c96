"""One player's side of a session, kept on the machine that their headset streams to.

A node that is restarted begins another recording. Each counts samples from its own start.
"""

import contextlib
import re
import time
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Annotated, Self

import msgspec

from coopbci.decoding.decoders import revision_of
from coopbci.decoding.profile import BaseProfile
from coopbci.eeg import Contact, Decision, Recording, State, joined
from coopbci.errors import InputError
from coopbci.language import N_
from coopbci.messages import PlayerKind
from coopbci.store.appending import EegWriter, JsonLinesWriter, cannot_write, read_json_lines
from coopbci.store.documents import folders_with, load_document, make_private_folder, save_document
from coopbci.store.sessions import PLAYERS_FOLDER
from coopbci.system import disk, log

HEADER = "player.json"
JOURNAL = "journal.jsonl"
EEG = "eeg.csv"
OVERDUE_SECONDS = 0.9  # unless the owner flushes sooner; a crash takes under a second
EEG_OF, JOURNAL_OF = N_("the EEG of {name}"), N_("the journal of {name}")
BOTH_OF, PROFILE_OF = N_("the EEG and journal of {name}"), N_("the profile of {name}")


class PlayerHeader(msgspec.Struct, frozen=True, kw_only=True):
    """Whose recording this is. By `session`, a report joins it to the server's folder."""

    session: str
    player: str
    kind: PlayerKind
    played_back: bool = False  # a simulated player's EEG is a real person's recording
    id: str = ""


class Entry(msgspec.Struct, frozen=True, kw_only=True, tag_field="type"):
    sample: int


class StreamEntry(Entry, frozen=True, kw_only=True, tag="began"):
    """The first samples arrived. The EEG file, if there is one, has these channels."""

    rate: float
    channels: tuple[str, ...]
    raw_eeg: bool | None = None  # whether there is one; None where the journal does not say


class CueEntry(Entry, frozen=True, kw_only=True, tag="cue"):
    """`label` holds from here to the next cue, and None means no cue.

    A cue in play has the session's time `t`. One in calibration has none.
    """

    label: str | None
    t: float | None = None


class ProfileEntry(Entry, frozen=True, kw_only=True, tag="decoder"):
    """A fresh decoder, with the profile in this file, hears the samples from here."""

    profile: Annotated[str, msgspec.Meta(pattern=r"^profile-\d+\.json\Z")]
    revision: int = 1  # of the decoder


class ArrivalEntry(Entry, frozen=True, kw_only=True, tag="arrival"):
    """The promptest arrival of a batch: the samples up to here had come by this Unix time."""

    time: float


class DecisionEntry(Entry, frozen=True, kw_only=True, tag="decision"):
    state: State
    score: float
    held: bool
    contact: tuple[Contact, ...]

    @classmethod
    def of(cls, made: Decision, began: int) -> Self:
        """Return the entry for a decision of the decoder that started at sample `began`."""
        return cls(
            sample=began + made.sample,
            state=made.state,
            score=made.score,
            held=made.held,
            contact=made.contact,
        )


JournalEntry = StreamEntry | CueEntry | ProfileEntry | DecisionEntry | ArrivalEntry
_ENTRY = msgspec.json.Decoder[JournalEntry](JournalEntry)


def slug(name: str) -> str:
    """Return a folder name that is safe on every system. The real name is in the header."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "-", plain).strip("-") or "player"


class PlayerRecorder:
    """Writes one player's recording, in batches of most of a second since each write has a cost.

    Never raises: when the disk fails, `trouble` says so and play goes on.
    """

    def __init__(
        self,
        session_folder: Path,
        header: PlayerHeader,
        *,
        raw_eeg: bool = True,
        profiles: bool = True,
    ) -> None:
        self.header, self._keeps_profiles = header, profiles
        self._session_folder, self._raw_eeg = session_folder, raw_eeg
        self._begin()

    def _begin(self) -> None:
        self.samples = 0
        self._profiles = count(1)
        self._journal: JsonLinesWriter[JournalEntry] | None = None
        self._eeg: EegWriter | None = None
        self._entries: list[JournalEntry] = []
        self._chunks: list[Recording] = []
        self._arrivals: list[tuple[float, int, float]] = []  # when sample 0 was, by each chunk
        self._flushed = time.monotonic()
        self._failure = ""
        self.folder = self._session_folder
        try:
            self.folder = _new_folder(self.folder / PLAYERS_FOLDER, slug(self.header.player))
            save_document(self.folder / HEADER, self.header)
            self._journal = JsonLinesWriter(self.folder / JOURNAL, self._their(JOURNAL_OF))
            log.join_session(self._session_folder)
        except OSError as error:
            self._fail(BOTH_OF if self._raw_eeg else JOURNAL_OF, error)

    def begin_again(self) -> None:
        """End this recording and begin another, since one recording has one rate and one sender."""
        self.close()
        self._begin()

    @property
    def trouble(self) -> str:
        troubles = (writer.file.trouble for writer in (self._eeg, self._journal) if writer)
        return next(filter(None, troubles), self._failure)

    def write(self, *entries: JournalEntry) -> None:
        self._entries += entries

    def write_eeg(self, chunk: Recording) -> None:
        """Count the samples, and store them unless raw EEG is switched off."""
        if not self.samples and len(chunk.samples):
            self.write(
                StreamEntry(
                    sample=0, rate=chunk.rate, channels=chunk.channels, raw_eeg=self._raw_eeg
                )
            )
            if self._raw_eeg and self._journal:
                try:
                    what = self._their(EEG_OF)
                    self._eeg = EegWriter(self.folder / EEG, chunk.rate, chunk.channels, what)
                except OSError as error:
                    self._fail(EEG_OF, error)
        self.samples += len(chunk.samples)
        self._chunks.append(chunk)
        now = time.time()
        self._arrivals.append((now - (self.samples - 1) / chunk.rate, self.samples, now))
        self.flush(after_seconds=OVERDUE_SECONDS)

    def flush(self, after_seconds: float = 0.0) -> None:
        """Write out what has gathered, unless that was done in the last `after_seconds`."""
        if (now := time.monotonic()) - self._flushed < after_seconds:
            return
        if self._chunks:
            origin, sample, arrived = min(self._arrivals)
            if self.header.kind == "headset":  # a simulated person keeps to no clock
                self.write(ArrivalEntry(sample=sample, time=round(arrived, 6)))
            if self._eeg:
                self._eeg.write(joined(self._chunks), origin)
        if self._journal:
            self._journal.write(*self._entries)
        self._entries, self._chunks, self._arrivals, self._flushed = [], [], [], now

    def start_decoder(self, profile: BaseProfile) -> Path | None:
        """Store `profile`, and note that it decodes the samples from here on. Return its file."""
        if not self._keeps_profiles or (getattr(profile, "training", None) and not self._raw_eeg):
            return None  # a plug-in decoder's profile holds EEG
        name = f"profile-{next(self._profiles)}.json"
        try:
            if self._journal:
                save_document(self.folder / name, profile)
                revision = revision_of(profile)
                self.write(ProfileEntry(sample=self.samples, profile=name, revision=revision))
                return self.folder / name
        except OSError as error:
            self._fail(PROFILE_OF, error)
        return None

    def close(self) -> None:
        self.flush()
        if self._journal and not self._journal.file.closed:
            log.leave_session(self.folder.parents[1])
        for writer in (self._eeg, self._journal):
            if writer:
                writer.file.close()

    def _their(self, part: str) -> str:
        return part.format(name=self.header.player)

    def _fail(self, part: str, error: OSError) -> None:
        self._failure = cannot_write(self._their(part), error)
        disk.note_loss(self._their(part), error.strerror)


def _new_folder(parent: Path, stem: str) -> Path:
    number = 1
    make_private_folder(parent)
    while True:
        try:
            (folder := parent / f"{stem}-{number}").mkdir(0o700)
        except FileExistsError:
            number += 1
        else:
            return folder


@dataclass(frozen=True)
class PlayerRecording:
    """A stored player recording, as far as it can be read. Its EEG, if kept, is `folder / EEG`."""

    folder: Path
    header: PlayerHeader
    journal: list[JournalEntry]
    notes: list[str]


def load_header(folder: Path) -> PlayerHeader:
    header: PlayerHeader = load_document(folder / HEADER, PlayerHeader, "player's record")
    return header


def load_player_recording(folder: Path) -> PlayerRecording:
    return PlayerRecording(folder, load_header(folder), *read_json_lines(folder / JOURNAL, _ENTRY))


def find_player_recordings(roots: Iterable[Path]) -> list[Path]:
    """Return every recording's folder at or below `roots`. A player's are oldest first."""
    return sorted(
        folders_with(HEADER, roots),
        key=lambda folder: (folder.parent, len(folder.name), folder.name),
    )


def latest_profile(session_folder: Path, header: PlayerHeader) -> Path | None:
    """Return the profile that this player last used in this session, if they have been here."""
    for folder in reversed(find_player_recordings([session_folder])):
        with contextlib.suppress(InputError):
            if load_header(folder) == header:
                started = [
                    e for e in load_player_recording(folder).journal if isinstance(e, ProfileEntry)
                ]
                if started:
                    return folder / started[-1].profile
    return None
