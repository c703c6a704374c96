"""`thinkgear://`: a NeuroSky headset, on a serial port or through the ThinkGear Connector."""

import math
import re
from dataclasses import replace
from time import monotonic

import msgspec

from coopbci.eeg import Recording
from coopbci.headsets.links import Baud, serial_link, tcp_link, why_serial_silent
from coopbci.headsets.options import host_and_port, options_of, place_of
from coopbci.headsets.source import RECENT_SECONDS, Source, Status
from coopbci.headsets.stream import Stream
from coopbci.headsets.thinkgear_wire import Code, Packets, Reports
from coopbci.hosts import address

RATE = 512.0
CHANNELS = ("Fp1",)
MICROVOLTS_PER_COUNT = 1.8 / 4096 / 2000 * 1e6
NO_CONTACT = 200
CONNECTOR_PORT = 13854
REQUEST = b'{"enableRawOutput": true, "format": "Json"}'


class Options(msgspec.Struct):
    baud: Baud = 57_600


class ThinkGearSource(Source):
    """`thinkgear:///dev/rfcomm0` or `thinkgear://COM5`; else the Connector, `thinkgear://`."""

    def __init__(self, url: str) -> None:
        self.url = url
        baud = options_of(url, Options).baud
        self._place = place_of(url)
        self._serial = bool(re.fullmatch(r"/.+|\\.+|dev/.+|com\d+", self._place, re.IGNORECASE))
        self._stream = Stream(CHANNELS, RATE)
        self._said: dict[Code, int] = {}
        self._last_bytes = self._last_summary = -math.inf
        self._parser = Packets() if self._serial else Reports()
        if self._serial:
            self._link = serial_link(self._place, baud)
        else:
            host, port = host_and_port(url, CONNECTOR_PORT)
            self._place = address(host, port)
            self._link = tcp_link(host, port, REQUEST)

    def read(self) -> Recording | None:
        for data in self._link.take():
            self._last_bytes = monotonic()
            for code, value in self._parser.feed(data):
                if code is Code.RAW:
                    self._stream.add((value * MICROVOLTS_PER_COUNT,))
                elif code is Code.LOST:
                    self._stream.lose(value)
                elif code is Code.BLINK:
                    self._stream.mark("blink")
                else:
                    self._said[code], self._last_summary = value, self._last_bytes
        return self._stream.take()

    def status(self) -> Status:
        said = self._said if monotonic() - self._last_summary < RECENT_SECONDS else {}
        status = self._stream.status(self._why_silent(summaries=bool(said)), "NeuroSky")
        if (poor := said.get(Code.POOR_SIGNAL)) is not None:
            status = replace(status, contact=(1 - min(max(poor / NO_CONTACT, 0.0), 1.0),))
        if status.live and status.contact == (0,):
            advice = "The sensor has no contact. Put it on bare forehead, and the clip on the ear."
            status = replace(status, advice=advice)
        return replace(
            status, attention=said.get(Code.ATTENTION), meditation=said.get(Code.MEDITATION)
        )

    def close(self) -> None:
        self._link.close()

    def _why_silent(self, *, summaries: bool) -> str:
        if summaries and not self._link.trouble and not self._stream.started:
            return (
                f"Summaries come from {self._place}, but no raw EEG. The headset is still "
                "connecting, or is a model that sends none, such as a toy that runs at 9600 baud."
            )
        if self._serial:
            garbled = monotonic() - self._last_bytes < RECENT_SECONDS and not self._stream.started
            return why_serial_silent(self._place, self._link, garbled=garbled)
        if self._link.trouble:
            return (
                f"No ThinkGear Connector answers at {self._place}: {self._link.trouble}. Start it, "
                "or name the headset's serial port, as in thinkgear://COM5."
            )
        return "The ThinkGear Connector sends no EEG. Switch the headset on and check its battery."
