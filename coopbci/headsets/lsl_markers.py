"""A player's cues and decisions as LSL marker streams, for LabRecorder."""

from typing import Any

from coopbci.headsets.lsl_library import load_pylsl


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
