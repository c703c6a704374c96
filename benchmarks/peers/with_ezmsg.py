"""ezmsg's own band power, between a unit that reads OSC and one that publishes.

    pip install ezmsg==3.10.0b5 ezmsg-sigproc==3.11.1 python-osc pyzmq

It is set up for speed: one process, and one message for each hop.
"""
# mypy: disable-error-code="import-not-found, misc, untyped-decorator"

import asyncio
import contextlib
from collections.abc import AsyncIterator
from itertools import count
from typing import Any

import ezmsg.core as ez
import numpy as np
from ezmsg.sigproc import aggregate, bandpower, spectrogram, spectrum
from ezmsg.util.messages.axisarray import AxisArray
from job import BANDS, HOP, RATE, WINDOW, listener, osc_ports, publisher
from pythonosc.osc_message import OscMessage


class Seat(ez.Settings):
    player: int
    port: int


class OscIn(ez.Unit):
    SETTINGS = Seat
    SIGNAL = ez.OutputStream(AxisArray)

    @ez.publisher(SIGNAL)
    async def hops(self) -> AsyncIterator[Any]:
        udp, enough = listener(self.SETTINGS.port), asyncio.Event()
        rows: list[list[float]] = []

        def read() -> None:
            with contextlib.suppress(BlockingIOError):
                while len(rows) < HOP:
                    rows.append(OscMessage(udp.recv(256)).params)
                enough.set()

        asyncio.get_running_loop().add_reader(udp, read)
        for start in count(step=HOP):
            await enough.wait()
            hop, time = np.array(rows), AxisArray.TimeAxis(fs=RATE, offset=start / RATE)
            rows.clear()
            enough.clear()
            yield self.SIGNAL, AxisArray(hop, ["time", "ch"], {"time": time}, stream_dim="time")


class Power(bandpower.BandPower):
    """The stock unit awaits its processor, which fails in this release. So this one calls it."""

    @ez.subscriber(bandpower.BandPower.INPUT_SIGNAL)
    @ez.publisher(bandpower.BandPower.OUTPUT_SIGNAL)
    async def on_signal(self, hop: AxisArray) -> AsyncIterator[Any]:
        yield self.OUTPUT_SIGNAL, self.processor(hop)


class ZmqOut(ez.Unit):
    SETTINGS = Seat
    POWERS = ez.InputStream(AxisArray)

    async def initialize(self) -> None:
        self._results, self._topic = publisher(), str(self.SETTINGS.player).encode()

    @ez.subscriber(POWERS)
    async def publish(self, powers: AxisArray) -> None:
        for window in powers.data:
            self._results.send_multipart([self._topic, window.tobytes()])


def main() -> None:
    windows = spectrogram.SpectrogramSettings(
        window_dur=WINDOW / RATE,
        window_shift=HOP / RATE,
        window=spectrum.WindowFunction.HAMMING,
        transform=spectrum.SpectralTransform.REL_POWER,
    )
    sums = bandpower.BandPowerSettings(
        spectrogram_settings=windows, bands=BANDS, aggregation=aggregate.AggregationFunction.SUM
    )
    units, wires = {}, []
    for player, port in enumerate(osc_ports()):
        seat = Seat(player=player, port=port)
        units[f"IN{player}"] = first = OscIn(seat)
        units[f"POWER{player}"] = middle = Power(sums)
        units[f"OUT{player}"] = last = ZmqOut(seat)
        wires += [(first.SIGNAL, middle.INPUT_SIGNAL), (middle.OUTPUT_SIGNAL, last.POWERS)]
    ez.run(components=units, connections=wires, force_single_process=True)


if __name__ == "__main__":
    main()
