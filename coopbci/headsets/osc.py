"""Muse EEG over OSC."""

import socket
import time

import numpy as np
from pythonosc.osc_message import OscMessage, ParseError

from coopbci.eeg import MUSE_CHANNELS, Recording
from coopbci.errors import InputError
from coopbci.headsets.source import SILENT_SECONDS, Source, Status


class OscSource(Source):
    """Listens on UDP. Port 0 takes any free one, which `port` then gives."""

    def __init__(self, host: str, port: int, rate: float) -> None:
        self._rate = rate
        self._heard = -SILENT_SECONDS
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**21)
        self._socket.setblocking(False)
        try:
            self._socket.bind((host, port))
        except OSError as error:
            self._socket.close()
            raise InputError(f"Cannot listen on {host}:{port}: {error.strerror}.") from None
        self.port: int = self._socket.getsockname()[1]

    def read(self) -> Recording | None:
        rows = []
        for _ in range(4096):
            try:
                message = OscMessage(self._socket.recv(2048))
            except BlockingIOError:
                break
            except ParseError:
                continue
            if message.address.endswith("/eeg"):
                rows.append(message.params[:4])
        if not rows:
            return None
        self._heard = time.monotonic()
        return Recording(np.array(rows), self._rate, MUSE_CHANNELS)

    def status(self) -> Status:
        live = time.monotonic() - self._heard < SILENT_SECONDS
        return Status(live=live, advice="" if live else f"No EEG on UDP port {self.port}.")

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()
