"""Which of several senders is the player. Two people's EEG must never be mixed.

An app that restarts comes back from a new UDP port or LSL outlet, and so does a second headset.
They differ only in what the first sender does next. So a newcomer waits for a moment: if the holder
of the seat speaks in that time, the newcomer is a rival and is ignored from then on; if not, it
takes over, and nothing that it sent is lost.
"""

from dataclasses import dataclass, field
from time import monotonic
from typing import Generic, NamedTuple, TypeVar

WAIT_SECONDS = 0.5
RIVAL_SECONDS = 5.0  # a rival that pauses for this long is a newcomer again
MAX_SENDERS = 1024  # oscsend uses a new port for every sample
MAX_WAITING_SAMPLES = 2**16

Payload = TypeVar("Payload")


class Sender(NamedTuple):
    peer: tuple[str, int | str]  # the host, and the port or the LSL outlet on it
    prefix: str = ""
    notched: bool = False  # Muse Direct's filtered copy, used only where there is no raw EEG


@dataclass(slots=True)
class _Newcomer(Generic[Payload]):
    since: float
    first_turn: int
    last_turn: int = 0
    samples: int = 0
    pieces: list[Payload] = field(default_factory=list)


class SenderSelector(Generic[Payload]):
    """`contested` says that somebody waits, so that even the holder must go through `admit`."""

    def __init__(self) -> None:
        self.holder: Sender | None = None
        self.contested = False
        self._newcomers: dict[Sender, _Newcomer[Payload]] = {}
        self._rivals: dict[Sender, float] = {}
        self._turn = 0
        self._waiting = 0

    def admit(self, sender: Sender, piece: Payload, samples: int, *, live: bool) -> bool:
        """Say whether to use a `piece` now. `live` is whether the holder was heard of late."""
        if self.holder is None and not sender.notched and not self._is_rival(sender):
            self.holder = sender
        if sender == self.holder:
            for other in list(self._newcomers):
                self._turn_away(other)
            return True
        holder = self.holder or sender
        stranger = (sender.peer[0], sender.prefix) != (holder.peer[0], holder.prefix)
        if self._is_rival(sender) or (live and stranger):
            self._turn_away(sender)
        elif len(self._newcomers) < MAX_SENDERS and self._waiting < MAX_WAITING_SAMPLES:
            self._turn += 1
            newcomer = self._newcomers.setdefault(sender, _Newcomer(monotonic(), self._turn))
            newcomer.last_turn = self._turn
            newcomer.pieces.append(piece)
            newcomer.samples += samples
            self._waiting += samples
            self.contested = True
        return False

    def settle(self) -> list[Payload]:
        """Seat those who have waited long enough, and return what they sent meanwhile."""
        released = []
        while self._newcomers:
            sender, newcomer = next(iter(self._newcomers.items()))
            if monotonic() - newcomer.since < WAIT_SECONDS:
                break
            if (raw := sender._replace(notched=False)) in self._newcomers:
                sender, newcomer = raw, self._newcomers[raw]
            self.holder = sender
            released += newcomer.pieces
            self._dismiss(sender)
            for other, theirs in list(self._newcomers.items()):
                stranger = (other.peer[0], other.prefix) != (sender.peer[0], sender.prefix)
                if stranger or theirs.first_turn < newcomer.last_turn:
                    self._turn_away(other)
        return released

    def rivals(self) -> list[Sender]:
        return [sender for sender in self._rivals if self._is_rival(sender)]

    def _is_rival(self, sender: Sender) -> bool:
        return sender in self._rivals and monotonic() - self._rivals[sender] < RIVAL_SECONDS

    def _turn_away(self, sender: Sender) -> None:
        self._dismiss(sender)
        if self.holder and sender[:2] == self.holder[:2]:
            return  # the holder's own second copy
        self._rivals.pop(sender, None)
        self._rivals[sender] = monotonic()
        if len(self._rivals) > MAX_SENDERS:
            del self._rivals[next(iter(self._rivals))]

    def _dismiss(self, sender: Sender) -> None:
        if newcomer := self._newcomers.pop(sender, None):
            self._waiting -= newcomer.samples
        self.contested = bool(self._newcomers)
