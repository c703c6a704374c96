"""The one interface of every live source, and the parts of a source's URL."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, TypeVar
from urllib.parse import parse_qsl, quote, urlsplit

import msgspec

from coopbci.eeg import Recording
from coopbci.errors import InputError, suggest
from coopbci.system.hosts import LOOPBACK
from coopbci.system.processes import Closing

SILENT_SECONDS = 1.0
"""After this long with no samples, a source says that it is silent."""
RECENT_SECONDS = 5.0
"""For this long, a message other than EEG still counts as arriving."""
STALL_SECONDS = 5.0
"""A reader that stays away for longer gets the present, not the backlog."""

SampleRate = Annotated[float, msgspec.Meta(ge=1, le=100_000)]
OptionsT = TypeVar("OptionsT", bound=msgspec.Struct)


@dataclass(frozen=True, slots=True, kw_only=True)
class Status:
    """What a source knows besides the EEG. `advice` is empty when all is well.

    `battery`, `loss` and each of `contact` (the headset's own opinion) run from 0 to 1.
    `attention` and `meditation` are NeuroSky's, from 0 to 100. `pace` is how many samples really
    arrive a second, `sender` is the host that they come from, and `ended` says that no more ever
    will, as at the end of a file. `newcomer` names another sender that waits while the source's own
    is silent.

    Spectators see `advice`, so it holds no address or host name. What does goes into `details`,
    which like `sender` and `newcomer` is for the host's eyes only.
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
    newcomer: str = ""
    details: str = ""


class Source(Closing):
    """A headset. No method blocks, every buffer is bounded, and it reconnects by itself.

    Once it has given samples, it gives no other sender's until `accept_newcomer` is called.
    """

    simulated = False
    """Whether this is anything other than a person wearing a headset now."""
    played_back = False
    """Whether a simulated source plays a real person's recording, and not synthetic EEG."""
    url = ""
    """What opens this source again. Where port 0 was asked for, it names the real one."""

    @abstractmethod
    def read(self) -> Recording | None:
        """Return what has arrived since the last call, if anything has.

        Samples known to be lost are rows of NaN. Silence, or a backlog that was dropped to get
        back to the present, is a gap.
        """

    @abstractmethod
    def status(self) -> Status: ...

    def fileno(self) -> int | None:
        """Return a socket that is readable when `read` has work, and stays the same until `close`.

        With None, call `read` every few milliseconds.
        """
        return None

    def accept_newcomer(self) -> None:
        """Change to the sender that `Status.newcomer` names, if any, and forget the old one."""

    def cue(self, label: str) -> None:
        """Say what the wearer was just asked to do, or shown. Only simulated people need this."""

    def close(self) -> None:
        """Release the port or device."""


def options_of(url: str, kind: type[OptionsT]) -> OptionsT:
    """Return what follows the `?` as a `kind`, or say which option is wrong."""
    given = dict(parse_qsl(url.partition("?")[2], keep_blank_values=True))
    for key, value in given.items():
        if key not in kind.__struct_fields__:
            raise InputError(f"{url} has no option {key!r}. {suggest(key, kind.__struct_fields__)}")
        try:
            msgspec.convert({key: value}, kind, strict=False)
        except msgspec.ValidationError as error:
            problem = str(error).partition(" - at ")[0].replace(", got `str`", "")
            raise InputError(f"{key} cannot be {value!r} in {url}. {problem}.") from None
    return msgspec.convert(given, kind, strict=False)


def place_of(url: str) -> str:
    """Return what stands between the `://` and the options."""
    return url.partition("://")[2].partition("?")[0]


def host_and_port(url: str, usual_port: int) -> tuple[str, int]:
    """Return the address in `url`. With no host it is this computer's own, loopback."""
    place = place_of(url).rstrip("/")
    try:
        parts = urlsplit(f"//:{place}" if place.isdigit() else f"//{place}")
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")  # fails for a name that no socket would take
        if parts.path or not place.isascii() or not place.isprintable():
            raise ValueError(place)
    except ValueError:
        raise InputError(
            f"{url} needs a host and a port from 0 to 65535, then any options after a ?, as in "
            f"{url.partition(':')[0]}://{LOOPBACK}:{usual_port}."
        ) from None
    host = LOOPBACK if host in (None, "localhost") else str(host)
    return host, usual_port if port is None else port


def flag(given: bool) -> str | None:
    """Return an option that is on or off, for `with_options`."""
    return "1" if given else None


def with_options(url: str, **options: str | None) -> str:
    """Return `url` with those of `options` that are not None."""
    pairs = [f"{key}={quote(value, '/:')}" for key, value in options.items() if value is not None]
    return f"{url}?{'&'.join(pairs)}" if pairs else url
