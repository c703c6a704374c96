"""`brainflow://`: any board that BrainFlow drives, each in a helper process of its own.

BrainFlow has one lock for all the boards in a process, and holds it while it searches for one or
stops one. So a board that is gone would stall the others, and could hang the exit.
"""

import contextlib
import threading
import warnings
from collections.abc import Generator
from difflib import get_close_matches
from typing import Any, ClassVar

import msgspec

from coopbci.eeg import MUSE_AUX, Recording
from coopbci.errors import InputError, suggest
from coopbci.headsets.buffer import MAX_ROWS, SampleBuffer
from coopbci.headsets.connections import (
    POLL_SECONDS,
    RETRY_SECONDS,
    ConnectedSource,
    Device,
    DeviceConnection,
)
from coopbci.headsets.device_process import Owner, helper_session
from coopbci.headsets.source import Status, options_of, place_of
from coopbci.language import N_, combined

USUAL_BOARDS = ("cyton", "ganglion", "synthetic")
AUX_PRESET = "p50"  # an Athena sends its AUX unasked
SILENT_SECONDS = 20.0  # more than a search for a board takes


class BrainFlowOptions(msgspec.Struct, frozen=True):
    """BrainFlow's own names, for telling it which device is meant; and a Muse's `aux`."""

    serial_number: str = ""
    serial_port: str = ""
    mac_address: str = ""
    aux: bool = False


class Board(msgspec.Struct, frozen=True):
    """Which board the helper is to read."""

    number: int
    options: BrainFlowOptions


class Reading(msgspec.Struct):
    """From the helper: rows of EEG with their times, or the `trouble` that keeps them away.

    `first` marks the first rows after a search for the board.
    """

    rows: list[list[float | None]] = []  # JSON has null for NaN
    stamps: list[float | None] = []
    trouble: str = ""
    first: bool = False


def load_brainflow() -> Any:
    """Return BrainFlow's `board_shim`, with its native library loaded."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # on Python 3.11 it uses pkg_resources, which warns
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise InputError(
            f"BrainFlow cannot be loaded ({error}). Install coopbci with its brainflow extra: "
            'pip install ".[brainflow]"\nIt has no library for Linux or Windows on ARM. A Muse '
            "needs none: use muse://."
        ) from None
    return board_shim


class BrainFlowSource(ConnectedSource[list[Reading]]):
    """`brainflow://cyton?serial_port=COM3`. The board is a name or a number."""

    _readers: ClassVar[dict[Board, threading.Lock]] = {}

    def __init__(self, url: str) -> None:
        self.url = url
        options, board_shim = options_of(url, BrainFlowOptions), load_brainflow()
        self._board = Board(_board_named(place_of(url), board_shim.BoardIds), options)
        self.simulated = self._board.number == board_shim.BoardIds.SYNTHETIC_BOARD
        about = board_shim.BoardShim.get_board_descr(self._board.number)
        self._name, self._trouble = about["name"], ""
        if not (rows := about.get("eeg_channels")):
            raise InputError(f"The {self._name} board has no EEG. Choose another board.")
        names = about.get("eeg_names", "").split(",")
        if len(set(names)) != len(rows) or not all(names):
            names = [f"ch{n + 1}" for n in range(len(rows))]
        if options.aux:
            if not (about["name"].startswith("Muse") and about.get("other_channels")):
                raise InputError(f"BrainFlow has no AUX for the {self._name} board. Leave out aux.")
            names.append(MUSE_AUX)
        self._channels, self._rate = tuple(names), float(about["sampling_rate"])
        self._begin()
        self._link = DeviceConnection(self._session, SILENT_SECONDS)

    def _begin(self) -> None:
        self._stream = SampleBuffer(self._channels, self._rate)

    def read(self) -> Recording | None:
        for readings in self._link.take():
            for reading in readings:
                self._trouble = reading.trouble
                self._stream.extend(map(_with_nan, reading.rows), _with_nan(reading.stamps))
        return self._stream.take()

    def status(self) -> Status:
        trouble = self._link.trouble or self._trouble
        if trouble:
            words = N_("No EEG from the {board} board: {reason}.")
        else:
            words = N_("No EEG from the {board} board yet.")
        remedy = N_(
            "Switch it on, close any app that is connected to it, and check Bluetooth, or "
            "?serial_port= for a dongle."
        )
        silence = combined([words.format(board=self._name, reason=trouble), remedy])
        return self._stream.status(silence, f"BrainFlow {self._name}", self._link.newcomer)

    def _session(self) -> Generator[list[Reading] | Device, None, None]:
        """BrainFlow keeps two sources off one device, but cannot see across their helpers."""
        reader = self._readers.setdefault(self._board, threading.Lock())
        if not reader.acquire(blocking=False):
            raise OSError("another player's source names the same one (ANOTHER_BOARD_IS_CREATED)")
        named = self._board.options.serial_number or self._board.options.mac_address
        helper = helper_session(__name__, lambda: self._board, Reading)
        try:
            with contextlib.closing(helper):
                for readings in helper:
                    # BrainFlow takes the first board that it finds, and never tells which it is.
                    if any(reading.first for reading in readings):
                        yield Device(self._name, named or object())
                    yield readings
        finally:
            reader.release()


def _with_nan(values: list[float | None]) -> list[float]:
    return [float("nan") if value is None else value for value in values]


def _plain_name(name: str) -> str:
    name = name.rstrip("/").lower().replace("_board", "")
    return name if name.startswith("-") else name.replace("-", "_").replace("_board", "")


def _board_named(name: str, ids: Any) -> int:
    # The other boards below zero replay a file, as file:// does, or relay by multicast.
    real = [board for board in ids if board >= ids.SYNTHETIC_BOARD]
    boards = {_plain_name(board.name): int(board) for board in real}
    wanted = _plain_name(name)
    for known, number in boards.items():
        if wanted in (known, str(number)):
            return number
    hint = suggest(wanted, get_close_matches(wanted, boards) or USUAL_BOARDS)
    raise InputError(f"BrainFlow has no board {name!r}. {hint}")


def _read_board(owner: Owner[Board], wanted: Board, board_shim: Any) -> None:
    settings = board_shim.BrainFlowInputParams()
    options = msgspec.structs.asdict(wanted.options)
    aux = options.pop("aux")
    vars(settings).update(options)
    about = board_shim.BoardShim.get_board_descr(wanted.number)
    board = board_shim.BoardShim(wanted.number, settings)
    with contextlib.ExitStack() as session:
        board.prepare_session()
        session.callback(board.release_session)
        channels = about["eeg_channels"]
        if aux:
            if "Athena" not in about["name"]:
                board.config_board(AUX_PRESET)
            channels += about["other_channels"][:1]
        board.start_stream(MAX_ROWS)
        first = True
        while not owner.gone.wait(POLL_SECONDS):
            if len(table := board.get_board_data().T):
                rows, stamps = table[:, channels], table[:, about["timestamp_channel"]]
                owner.send(Reading(rows.tolist(), stamps.tolist(), first=first))
                first = False


def _serve() -> None:
    owner, board_shim = Owner("brainflow", Board), load_brainflow()
    while not owner.gone.wait(POLL_SECONDS):
        try:
            if owner.request:
                _read_board(owner, owner.request, board_shim)
        except board_shim.BrainFlowError as error:
            owner.send(Reading(trouble=str(error).rstrip(".")))
            owner.gone.wait(RETRY_SECONDS)
    owner.leave()


if __name__ == "__main__":
    _serve()
