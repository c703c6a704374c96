"""Which of several senders is the player. Two people's EEG must never be mixed.

A sender with another host or prefix is a rival, and is used only once the host accepts it. But an
app that restarts comes back from a new UDP port or LSL outlet, and so does a second headset on the
same host. They differ only in what the first sender does next. So such a candidate waits for a
moment: if the holder speaks in that time, the candidate is a rival; if not, it takes over, and
nothing that it sent is lost. Where two have sent side by side, no candidate is trusted again.
"""

import math
from dataclasses import dataclass, field
from time import monotonic
from typing import Generic, NamedTuple, TypeVar

from coopbci.headsets.source import RECENT_SECONDS, SILENT_SECONDS

WAIT_SECONDS = 0.5
MAX_SENDERS = 1024  # oscsend uses a new port for every sample
MAX_WAITING_SAMPLES = 2**16
HEADSET_SAMPLES = 8  # a rival that has sent this many is a headset, not a port that oscsend reused

Payload = TypeVar("Payload")


class Sender(NamedTuple):
    peer: tuple[str, int | str]  # the host, and the port or the LSL outlet on it
    prefix: str = ""
    notched: bool = False  # Muse Direct's filtered copy, used only where there is no raw EEG

    @property
    def origin(self) -> tuple[str, str]:
        """What stays the same when its app restarts."""
        return self.peer[0], self.prefix


@dataclass(slots=True)
class _Candidate(Generic[Payload]):
    since: float
    first_turn: int
    last_turn: int = 0
    samples: int = 0
    pieces: list[Payload] = field(default_factory=list)


@dataclass(slots=True)
class _Rival:
    heard: float = 0.0
    samples: int = 0


class SenderSelector(Generic[Payload]):
    """Keeps a source to one sender, the `holder`.

    `contested` says that a candidate waits, so that even the holder must go through `admit`.
    """

    def __init__(self) -> None:
        self.holder: Sender | None = None
        self.contested = False
        self._candidates: dict[Sender, _Candidate[Payload]] = {}
        self._rivals: dict[Sender, _Rival] = {}
        self._shared_origins: set[tuple[str, str]] = set()
        self._accepted = -math.inf
        self._turn = 0
        self._waiting = 0

    def admit(self, sender: Sender, piece: Payload, samples: int) -> bool:
        """Say whether to use a `piece` now."""
        if self.holder is None and not sender.notched:
            self.holder = sender
        if sender == self.holder:
            for other in list(self._candidates):
                self._turn_away(other)
            return True
        if not self._may_be_restart(sender):
            self._turn_away(sender, samples)
        elif len(self._candidates) < MAX_SENDERS and self._waiting < MAX_WAITING_SAMPLES:
            self._turn += 1
            candidate = self._candidates.setdefault(sender, _Candidate(monotonic(), self._turn))
            candidate.last_turn = self._turn
            candidate.pieces.append(piece)
            candidate.samples += samples
            self._waiting += samples
            self.contested = True
        return False

    def settle(self) -> list[Payload]:
        """Seat those who have waited long enough, and return what they sent meanwhile."""
        released = []
        while self._candidates:
            sender, candidate = next(iter(self._candidates.items()))
            if monotonic() - candidate.since < WAIT_SECONDS:
                break
            if (raw := sender._replace(notched=False)) in self._candidates:
                sender, candidate = raw, self._candidates[raw]
            self.holder = sender
            released += candidate.pieces
            self._dismiss(sender)
            for other, theirs in list(self._candidates.items()):
                if other.origin != sender.origin or theirs.first_turn < candidate.last_turn:
                    self._turn_away(other)
        return released

    def rivals(self) -> list[Sender]:
        """Return those that were turned away of late, the one that came first at the front."""
        return [sender for sender in self._rivals if self._is_rival(sender)]

    def newcomer(self) -> Sender | None:
        """Return the rival to offer in place of a holder that is silent."""
        if self.contested or monotonic() - self._accepted < SILENT_SECONDS:
            return None  # the holder may be about to speak
        return min(self.rivals(), key=lambda rival: rival.notched, default=None)

    def accept(self, newcomer: Sender) -> None:
        self.holder, self._accepted = newcomer, monotonic()
        self._rivals.clear()

    def _may_be_restart(self, sender: Sender) -> bool:
        if self.holder is None:
            return True
        same_origin = sender.origin == self.holder.origin
        return same_origin and not (self._is_rival(sender) or sender.origin in self._shared_origins)

    def _is_rival(self, sender: Sender) -> bool:
        return sender in self._rivals and monotonic() - self._rivals[sender].heard < RECENT_SECONDS

    def _turn_away(self, sender: Sender, samples: int = 0) -> None:
        samples += self._dismiss(sender)
        assert self.holder
        if sender[:2] == self.holder[:2]:
            return  # the holder's own second copy
        if not self._is_rival(sender):
            self._rivals.pop(sender, None)
        rival = self._rivals.setdefault(sender, _Rival())
        rival.heard = monotonic()
        rival.samples += samples
        if sender.origin == self.holder.origin and rival.samples >= HEADSET_SAMPLES:
            self._shared_origins.add(sender.origin)
        if len(self._rivals) > MAX_SENDERS:
            del self._rivals[next(iter(self._rivals))]

    def _dismiss(self, sender: Sender) -> int:
        """Stop holding a candidate's samples, and return how many they were."""
        candidate = self._candidates.pop(sender, None)
        samples = candidate.samples if candidate else 0
        self._waiting -= samples
        self.contested = bool(self._candidates)
        return samples
