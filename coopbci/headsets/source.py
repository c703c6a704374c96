"""The one interface of every live source."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

from coopbci.eeg import Recording

SILENT_SECONDS = 1.0
"""After this long with no samples, a source says that it is silent."""
RECENT_SECONDS = 5.0
"""For this long, a message other than EEG still counts as arriving."""
STALL_SECONDS = 5.0
"""A reader that stays away for longer gets the present, not the backlog."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Status:
    """What a source knows besides the EEG. `advice` is empty when all is well.

    `battery`, `loss` and each of `contact` (the headset's own opinion) run from 0 to 1.
    `attention` and `meditation` are NeuroSky's, from 0 to 100. `pace` is how many samples really
    arrive a second, `sender` is the host that they come from, and `ended` says that no more ever
    will, as at the end of a file.
    """

    live: bool
    advice: str = ""
    app: str = ""
    battery: float | None = None
    loss: float | None = None
    contact: tuple[float, ...] = ()
    attention: int | None = None
    meditation: int | None = None
    pace: float | None = None
    sender: str = ""
    ended: bool = False


class Source(ABC):
    """A headset. No method blocks, every buffer is bounded, and it reconnects by itself."""

    simulated = False
    """Whether this is anything other than a person wearing a headset now."""
    url = ""
    """What opens this source again. Where port 0 was asked for, it names the real one."""

    @abstractmethod
    def read(self) -> Recording | None:
        """Return what has arrived since the last call, if anything has.

        Samples known to be lost are rows of NaN. Silence, or a backlog that was dropped to get
        back to the present, is a gap.
        """

    def read_when(self, rows: int) -> Recording | None:
        """As `read`, but a source may keep fewer than `rows` for later. Each chunk has a cost."""
        return self.read()

    @abstractmethod
    def status(self) -> Status: ...

    def fileno(self) -> int | None:
        """Return a socket that is readable when `read` has work, and stays the same until `close`.

        With None, call `read` every few milliseconds.
        """
        return None

    def cue(self, label: str) -> None:  # noqa: B027
        """Say what the wearer was just asked to do, or shown. Only simulated people need this."""

    def close(self) -> None:  # noqa: B027
        """Release the port or device."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
