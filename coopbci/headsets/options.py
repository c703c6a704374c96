"""The parts of a source's URL."""

from typing import Annotated, TypeVar
from urllib.parse import parse_qsl, quote, urlsplit

import msgspec

from coopbci.errors import InputError, suggest
from coopbci.hosts import LOOPBACK

Rate = Annotated[float, msgspec.Meta(ge=1, le=100_000)]
Options = TypeVar("Options", bound=msgspec.Struct)


def options_of(url: str, kind: type[Options]) -> Options:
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


def with_options(url: str, **options: str | None) -> str:
    """Return `url` with those of `options` that are not None."""
    pairs = [f"{key}={quote(value, '/:')}" for key, value in options.items() if value is not None]
    return f"{url}?{'&'.join(pairs)}" if pairs else url
