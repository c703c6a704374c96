"""Open the source that a URL names."""

from importlib import import_module

from coopbci.errors import InputError, suggest
from coopbci.headsets.simulated.source import MakeSubject, open_simulated
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.headsets.source import Source

# A module is imported only when its scheme is used, so that a player's node starts quickly.
SOURCES = {
    "osc://": ("osc.source", "OscSource"),
    "osc+tcp://": ("osc.source", "OscSource"),
    "muse://": ("bluetooth.source", "MuseSource"),
    "lsl://": ("lsl.source", "LslSource"),
    "thinkgear://": ("serial.thinkgear", "ThinkGearSource"),
    "openeeg://": ("serial.openeeg", "OpenEegSource"),
    "brainflow://": ("brainflow", "open_brainflow"),
    "file://": ("simulated.source", "ReplayedSource"),
}


def open_source(url: str, person: MakeSubject = SyntheticSubject) -> Source:
    """Open a source. Each program names the simulated `person` that `sim://` stands for."""
    source: Source
    scheme = "".join(url.lower().partition("://")[:2])
    if scheme in SOURCES:
        module, name = SOURCES[scheme]
        source = getattr(import_module(f"coopbci.headsets.{module}"), name)(url)
    elif scheme == "sim://":
        source = open_simulated(url, person)
    else:
        nearest = suggest(scheme.partition(":")[0] + "://", [*SOURCES, "sim://"])
        raise InputError(f"{url!r} is not a source, such as osc://0.0.0.0:5000. {nearest}")
    return source
