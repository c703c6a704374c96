"""Open the source that a URL names."""

from urllib.parse import parse_qsl

from coopbci.errors import InputError, suggest
from coopbci.headsets import simulated
from coopbci.headsets.head import MakeHead
from coopbci.headsets.options import options_of
from coopbci.headsets.osc.source import OscSource
from coopbci.headsets.source import Source
from coopbci.headsets.synthetic import SyntheticHead

SCHEMES = ("osc", "osc+tcp", "sim")


def open_source(url: str, person: MakeHead = SyntheticHead) -> Source:
    """Open a source. Each program names the simulated `person` that `sim://` stands for."""
    scheme, separator, _ = url.partition("://")
    match scheme.lower() if separator else None:
        case "osc" | "osc+tcp":
            return OscSource(url)
        case "sim":
            options_of(url, simulated.Options)
            source = simulated.open_simulated(dict(parse_qsl(url.partition("?")[2])), person)
            source.url = url
            return source
    nearest = suggest(f"{scheme}://", (f"{known}://" for known in SCHEMES))
    raise InputError(f"{url} is not a source, such as osc://0.0.0.0:5000. {nearest}")
