"""Logs of OSC messages, from muse-player or MuseLab: a time, an address and values on each line."""

import re
from array import array

import numpy as np

from coopbci.dsp.timing import measure_timing, nominal_rate
from coopbci.eeg import MUSE_CHANNELS, MUSE_WITH_AUX, Gap, Marker
from coopbci.errors import InputError
from coopbci.files.formats import layouts
from coopbci.files.formats.head import OSC_ADDRESS, Head
from coopbci.files.formats.limits import check_markers, check_shape
from coopbci.files.formats.numbers import number_in, numbers_in
from coopbci.files.formats.parsed import ParsedFile
from coopbci.files.formats.rows import PLAIN_NUMBERS, Damage, Rows
from coopbci.files.formats.stamps import as_seconds
from coopbci.text import listed

_TYPE_TAGS = re.compile(r",?[dfhis]+")
_RATE = re.compile(r"eeg_output_frequency_hz\W{1,8}(\d{2,5})")


def is_osc_log(head: Head) -> bool:
    return sum(bool(OSC_ADDRESS.fullmatch(cell)) for cell in head.column(1)) > len(head.rows) / 2


def read_osc_log(rows: Rows, *, aux: bool) -> ParsedFile:
    """The first address that carries EEG is the one that counts."""
    labels, comma = list(MUSE_WITH_AUX if aux else MUSE_CHANNELS), rows.head.comma
    log, damage = _Log(comma), Damage("taken as lost", PLAIN_NUMBERS)
    numbers, width = array("d"), 1 + len(labels)
    for number, text in rows.blocks(0, list(range(2, 2 + len(labels)))):
        eeg = {n: x for n, row in enumerate(rows.split(text), number) if (x := log.take(row))}
        check_shape(log.count, len(labels))
        check_markers(len(log.markers))
        cells = np.array([[*row, *[""] * width][:width] for row in eeg.values()], object).ravel()
        values, unreadable = numbers_in(cells, comma=comma)
        numbers.frombytes(values.tobytes())
        for line, i in zip(np.repeat([*eeg], width)[unreadable], unreadable, strict=True):
            damage.add(line, "has {} for a number", cells[i])
    table, rate = np.frombuffer(numbers).reshape(-1, width), log.rate
    notes = [*rows.notes, *damage.notes(log.count)]
    if np.isnan(table[:, 1:]).all():
        raise InputError("it logs OSC messages, but no raw EEG. Record /muse/eeg as well.")
    if log.others:
        notes.append(f"Read {listed([log.address])}, and left out {listed(sorted(log.others))}.")
    times, assumed = as_seconds(table[:, 0].copy(), "", rate)
    layout = layouts.MUSE if rows.head.header else layouts.MUSE_2014
    if rate is None and log.dropped and (timing := measure_timing(times)):
        rate = nominal_rate(timing, layout.rates)
    return ParsedFile(
        samples=table[:, 1:].copy(),
        labels=labels,
        rate=rate,
        times=times,
        markers=log.markers,
        gaps=[Gap(row, lost / rate) for row, lost in log.dropped.items()] if rate else [],
        notes=notes + assumed,
        layout=layout,
    )


class _Log:
    """What the messages other than EEG have said so far, and the `count` of samples."""

    def __init__(self, comma: bool) -> None:
        self._comma, self.address, self.count = comma, "", 0
        self.others: set[str] = set()
        self.rate: float | None = None
        self.markers: list[Marker] = []
        self.dropped: dict[int, float] = {}

    def take(self, row: list[str]) -> list[str] | None:
        """Return the time and the values of a sample, or keep what any other row says."""
        address, values = row[1].strip() if len(row) > 1 else "", row[2:] or [""]
        if values[1:] and _TYPE_TAGS.fullmatch(values[0].strip()):
            del values[0]
        if address.endswith("/eeg"):
            self.address = self.address or address
            if address == self.address:
                self.count += 1
                # MuseLab puts all the values into one cell.
                packed = values[0].strip("[ ]").split(",")
                return [row[0], *(packed if len(packed) > 3 else values)]
            self.others.add(address)
        elif address == f"{self.address}/dropped_samples":
            if 0 < (lost := number_in(values[0], comma=self._comma) or 0) < 2**16:
                self.dropped[self.count] = self.dropped.get(self.count, 0) + lost
        elif address.endswith("/annotation"):
            self.markers.append(Marker(self.count, values[0].strip(" '")))
        elif "/marker" in address.casefold():
            self.markers.append(Marker(self.count, address))
        elif address.endswith("/config") and (match := _RATE.search(" ".join(row))):
            self.rate = float(match[1])
        return None
