"""Open the source that a URL names."""

from urllib.parse import parse_qsl, urlsplit

from coopbci.errors import InputError
from coopbci.headsets.head import MakeHead
from coopbci.headsets.osc import OscSource
from coopbci.headsets.simulated import open_simulated
from coopbci.headsets.source import Source
from coopbci.headsets.synthetic import SyntheticHead


def open_source(url: str, person: MakeHead = SyntheticHead) -> Source:
    """Open a source. Each program names the simulated `person` that `sim://` stands for."""
    parts = urlsplit(url)
    options = dict(parse_qsl(parts.query))
    if parts.scheme == "sim":
        return open_simulated(options, person)
    if parts.scheme == "osc":
        port = 5000 if parts.port is None else parts.port
        return OscSource(parts.hostname or "127.0.0.1", port, float(options.get("rate", 256)))
    raise InputError(f"{url} is not a source. Try osc://127.0.0.1:5000 or sim://.")
