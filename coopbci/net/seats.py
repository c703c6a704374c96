"""Which connection speaks for a player, and which of its events count."""

import hashlib
from dataclasses import dataclass

from coopbci.messages import Condition, Decided
from coopbci.net.gate import Peer

VACANT_SECONDS = 1.5
"""After this long with no hello, the seat's owner may take it again from a new connection."""

LATE_SECONDS = 1.0
"""A decision is late if its stamp, which stems from a cue, is older. Cues go twice a second."""

UNREACHABLE = Condition(live=False, advice="their computer is not connected")


def claim_of(secret: str) -> str:
    """Return what the log may hold of a seat's secret."""
    return hashlib.sha256(secret.encode()).hexdigest()


@dataclass
class Seat:
    """Times are on the server's monotonic clock. No other clock is ever read or compared."""

    any_role: bool = False
    peer: Peer | None = None
    heard: float = float("-inf")
    reported: Condition = UNREACHABLE
    sequence: int = -1
    told: object = None  # what the last cue said

    def vacant(self, now: float) -> bool:
        return now - self.heard > VACANT_SECONDS

    def condition(self, now: float) -> Condition:
        return UNREACHABLE if self.vacant(now) else self.reported

    def occupy(self, peer: Peer, condition: Condition, now: float) -> None:
        if peer != self.peer:
            self.peer, self.sequence = peer, -1
        self.heard, self.reported = now, condition

    def admits(self, peer: Peer, decision: Decided, now: float) -> bool:
        """Say whether a decision is this player's, on time, and newer than any before."""
        on_time = 0 <= now - decision.stamp <= LATE_SECONDS
        if peer != self.peer or not on_time or decision.sequence <= self.sequence:
            return False
        self.sequence = decision.sequence
        return True
