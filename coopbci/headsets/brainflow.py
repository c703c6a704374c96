"""`brainflow://`: any board that BrainFlow drives, such as a Muse over Bluetooth with no phone."""

import contextlib
import time
from collections.abc import Generator
from difflib import get_close_matches
from typing import Any

import msgspec

from coopbci.eeg import Array, Recording
from coopbci.errors import InputError, suggest
from coopbci.headsets.buffer import MAX_ROWS, SampleBuffer
from coopbci.headsets.connections import POLL_SECONDS, DeviceConnection
from coopbci.headsets.source import Source, Status, options_of, place_of

USUAL_BOARDS = ("muse_2016", "muse_2", "muse_s", "muse_s_athena", "cyton", "ganglion", "synthetic")


class BrainFlowOptions(msgspec.Struct):
    """BrainFlow's own names, for telling it which device is meant."""

    serial_number: str = ""
    serial_port: str = ""
    mac_address: str = ""


class BrainFlowSource(Source):
    """`brainflow://muse_2?serial_number=Muse-1A2B`. The board is a name or a number."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._options = options_of(url, BrainFlowOptions)
        try:
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
        except (ImportError, OSError) as error:
            raise InputError(
                f"BrainFlow cannot be loaded ({error}). Install coopbci with its brainflow extra: "
                'pip install ".[brainflow]"'
            ) from None
        self._library = board_shim
        self._board = _board_named(place_of(url).rstrip("/"), board_shim.BoardIds)
        self.simulated = self._board == board_shim.BoardIds.SYNTHETIC_BOARD
        self._about = about = board_shim.BoardShim.get_board_descr(self._board)
        if not (rows := about.get("eeg_channels")):
            raise InputError(f"The {about['name']} board has no EEG. Choose another board.")
        names = about.get("eeg_names", "").split(",")
        if len(set(names)) != len(rows) or not all(names):
            names = [f"ch{n + 1}" for n in range(len(rows))]
        self._stream = SampleBuffer(tuple(names), float(about["sampling_rate"]))
        self._link = DeviceConnection(self._session)

    def read(self) -> Recording | None:
        for table in self._link.take():
            self._stream.extend(
                table[:, self._about["eeg_channels"]].tolist(),
                table[:, self._about["timestamp_channel"]].tolist(),
            )
        return self._stream.take()

    def status(self) -> Status:
        name, trouble = self._about["name"], self._link.trouble
        silence = (
            f"No EEG from the {name} board{f': {trouble}' if trouble else ' yet'}. Switch it on, "
            "close any app that is connected to it, and check Bluetooth, or ?serial_port= for a "
            "dongle."
        )
        return self._stream.status(silence, f"BrainFlow {name}")

    def close(self) -> None:
        self._link.close()

    def _session(self) -> Generator[Array, None, None]:
        """Yield (samples, rows) tables."""
        settings = self._library.BrainFlowInputParams()
        vars(settings).update(msgspec.structs.asdict(self._options))
        board = self._library.BoardShim(self._board, settings)
        try:
            with contextlib.ExitStack() as session:
                board.prepare_session()
                session.callback(board.release_session)
                board.start_stream(MAX_ROWS)
                while True:
                    yield board.get_board_data().T
                    time.sleep(POLL_SECONDS)
        except self._library.BrainFlowError as error:
            raise OSError(error) from error


def _board_named(name: str, ids: Any) -> int:
    # The other boards below zero replay a file, as file:// does, or relay by multicast.
    real = [board for board in ids if board >= ids.SYNTHETIC_BOARD]
    boards = {board.name.replace("_BOARD", "").lower(): int(board) for board in real}
    wanted = name.lower().replace("-", "_").replace("_board", "")
    for known, number in boards.items():
        if wanted == known or name == str(number):
            return number
    hint = suggest(wanted, get_close_matches(wanted, boards) or USUAL_BOARDS)
    raise InputError(f"BrainFlow has no board {name!r}. {hint}")
