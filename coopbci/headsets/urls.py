"""Open the source that a URL names."""

from importlib import import_module

from coopbci.errors import InputError, suggest
from coopbci.headsets.plug_in import PlugInSource
from coopbci.headsets.simulated.source import MakeSubject, open_simulated
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.headsets.source import Source
from coopbci.system import plugins

# A module is imported only when its scheme is used, so that a player's node starts quickly.
SOURCES = {
    "osc://": ("osc.source", "OscSource"),
    "osc+tcp://": ("osc.source", "OscSource"),
    "muse://": ("bluetooth.source", "MuseSource"),
    "lsl://": ("lsl.source", "LslSource"),
    "thinkgear://": ("serial.thinkgear", "ThinkGearSource"),
    "openeeg://": ("serial.openeeg", "OpenEegSource"),
    "brainflow://": ("brainflow", "BrainFlowSource"),
    "file://": ("simulated.source", "ReplayedSource"),
}


def open_source(url: str, person: MakeSubject = SyntheticSubject) -> Source:
    """Open a source. Each program names the simulated `person` that `sim://` stands for."""
    scheme = "".join(url.lower().partition("://")[:2])
    if scheme in SOURCES:
        module, name = SOURCES[scheme]
        source: Source = getattr(import_module(f"coopbci.headsets.{module}"), name)(url)
        return source
    if scheme == "sim://":
        return open_simulated(url, person)
    installed = {f"{name}://": name for name in plugins.names("headset")}
    if scheme not in installed:
        nearest = suggest(scheme.partition(":")[0] + "://", [*SOURCES, "sim://", *installed])
        raise InputError(f"{url!r} is not a source, such as osc://0.0.0.0:5000. {nearest}")
    return PlugInSource(installed[scheme], url)
