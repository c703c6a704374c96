"""What an assistive program leaves behind: a session with one player recording."""

from typing import Any

import msgspec

from coopbci.decoding.decoders import calibration_of
from coopbci.decoding.profile import BaseProfile
from coopbci.files.settings import FILE_KEYS
from coopbci.game.events import Calibrated
from coopbci.headsets.source import Source
from coopbci.messages import PlayerKind
from coopbci.settings.programs import ProgramSettings
from coopbci.store.player_recordings import PlayerHeader, PlayerRecorder
from coopbci.store.sessions import SessionWriter, Store, new_manifest
from coopbci.system.processes import Closing

PRIVATE_KEYS = (*FILE_KEYS, "name", "source", "headsets", "send", "recording")
"""A manifest names no person, path or address."""


def kind_of(source: Source) -> PlayerKind:
    return "simulated" if source.simulated else "headset"


class ProgramRecorder(Closing):
    """Nothing here raises once it is made: when the disk fails, `trouble` says so."""

    def __init__(self, program: str, settings: ProgramSettings, kind: PlayerKind) -> None:
        store = Store(settings.recording.folder)
        store.prepare()
        values: dict[str, Any] = msgspec.to_builtins(settings)
        manifest = new_manifest(program, {k: v for k, v in values.items() if k not in PRIVATE_KEYS})
        self.session = SessionWriter(store.folder(manifest.id), manifest)
        header = PlayerHeader(session=manifest.id, player=settings.name, kind=kind)
        self.recorder = PlayerRecorder(
            self.session.folder, header, raw_eeg=settings.recording.raw_eeg
        )

    @property
    def trouble(self) -> str:
        return self.session.trouble or self.recorder.trouble

    def log_calibration(self, profile: BaseProfile, t: float) -> None:
        calibration = calibration_of(profile)
        self.session.write(
            Calibrated(t=t, player=self.recorder.header.player, calibration=calibration)
        )

    def close(self) -> None:
        self.recorder.close()
        self.session.close()
