"""pylsl, loaded only when somebody asks for LSL, since its library is missing on some systems."""

import contextlib
import importlib
import os
import sys
from pathlib import Path
from typing import Any

from coopbci.errors import InputError

# liblsl would log every disconnection over our own output. Without KnownPeers, it may find only
# one of several streams on this computer.
SETTINGS = "[log]\nlevel = -3\n[lab]\nKnownPeers = {127.0.0.1}\n"


def load_pylsl() -> Any:
    """Return pylsl. Its settings are left alone where the user or the calling program has any."""
    untouched = "pylsl" not in sys.modules and not _has_settings_file()
    try:
        pylsl = importlib.import_module("pylsl")
    except (ImportError, OSError, RuntimeError):
        raise InputError(
            "LSL needs the liblsl library, which cannot be loaded here. Install it and point "
            "PYLSL_LIB at it, or use an osc:// source, which needs nothing."
        ) from None
    if untouched:
        with contextlib.suppress(NotImplementedError):  # an older liblsl keeps its defaults
            pylsl.set_config_content(SETTINGS)
    return pylsl


def _has_settings_file() -> bool:
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():  # liblsl would go on, and search the whole network
            raise InputError(f"LSLAPICFG names {named}, which is not a file. Correct or unset it.")
        return True
    folders = (Path(), Path("~/lsl_api").expanduser(), Path("/etc/lsl_api"))
    return any((folder / "lsl_api.cfg").is_file() for folder in folders)
