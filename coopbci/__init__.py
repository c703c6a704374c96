"""Decode focus and relaxation from cheap EEG headsets.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coopbci.analysis.session import load_session
    from coopbci.decoding.focus.calibration import calibrate
    from coopbci.decoding.focus.decoder import Decoder
    from coopbci.decoding.focus.profile import Profile
    from coopbci.eeg import Decision, Recording
    from coopbci.errors import InputError
    from coopbci.files.reading import read
    from coopbci.itr import information_transfer_rate
    from coopbci.online.listening import listen
    from coopbci.store.profiles import load_profile, save_profile

__all__ = [
    "Decision",
    "Decoder",
    "InputError",
    "Profile",
    "Recording",
    "calibrate",
    "information_transfer_rate",
    "listen",
    "load_profile",
    "load_session",
    "read",
    "save_profile",
]

# Imported on first use, so that `coopbci --help` does not wait for NumPy.
_HOMES = {
    "Decision": "eeg",
    "Decoder": "decoding.focus.decoder",
    "InputError": "errors",
    "Profile": "decoding.focus.profile",
    "Recording": "eeg",
    "calibrate": "decoding.focus.calibration",
    "information_transfer_rate": "itr",
    "listen": "online.listening",
    "load_profile": "store.profiles",
    "load_session": "analysis.session",
    "read": "files.reading",
    "save_profile": "store.profiles",
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("coopbci")
    if name not in _HOMES:
        raise AttributeError(f"module 'coopbci' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"coopbci.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
