"""pylsl, loaded only on request since some systems lack its library; and our marker streams."""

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


class MarkerOutlets:
    """Two streams of type Markers, `coopbci PLAYER cues` and `coopbci PLAYER decisions`.

    Each marker is stamped with LSL's clock at the call. The source id is the name, so that a
    recorder picks the stream up again after a restart.
    """

    def __init__(self, player: str) -> None:
        pylsl = load_pylsl()
        # liblsl puts the name between single quotes, unescaped, when an inlet looks for it again.
        player = player.replace("'", "’")
        self._outlets: dict[str, Any] = {}
        for kind in ("cues", "decisions"):
            name = f"coopbci {player} {kind}"
            info = pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", name)
            self._outlets[kind] = pylsl.StreamOutlet(info)

    def cue(self, label: str) -> None:
        self._outlets["cues"].push_sample([label])

    def decision(self, state: str) -> None:
        self._outlets["decisions"].push_sample([state])

    def close(self) -> None:
        self._outlets.clear()  # pylsl ends an outlet when its last reference goes
