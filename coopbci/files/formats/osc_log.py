"""Logs of OSC messages, as muse-player writes them: a time, an address and values on each line."""

import re
from dataclasses import dataclass, field

import numpy as np

from coopbci.eeg import MUSE_CHANNELS, Array, Gap, Marker
from coopbci.errors import InputError
from coopbci.files.formats.layout import TableLayout
from coopbci.files.formats.limits import check_shape
from coopbci.files.formats.numbers import number_in, numbers_in
from coopbci.files.formats.parsed import ParsedFile
from coopbci.files.formats.rows import Row, Rows, quoted, unreadable_values
from coopbci.files.formats.stamps import as_seconds
from coopbci.files.formats.timing import measure_timing, nominal_rate
from coopbci.text import listed

_ADDRESS = re.compile(r"[\w -]*(?:/[\w-]+)+")
_RATE = re.compile(r"eeg_output_frequency_hz\W{1,8}(\d{2,5})")
_VALUES = range(2, 2 + len(MUSE_CHANNELS))


def is_osc_log(layout: TableLayout) -> bool:
    cells = layout.column(1)
    addresses = [c for c in cells if len(c) < 200 and _ADDRESS.fullmatch(c) and c[-1].isalpha()]
    return len(addresses) > len(layout.rows) / 2 and any(len(cell) > 3 for cell in addresses)


@dataclass
class _Log:
    """What has been read so far. The first address that carries EEG is the one that counts."""

    comma: bool
    address: str = ""
    others: set[str] = field(default_factory=set)
    count: int = 0
    rate: float | None = None
    markers: list[Marker] = field(default_factory=list)
    dropped: dict[int, float] = field(default_factory=dict)

    def is_eeg(self, row: Row) -> bool:
        """Say whether a row is a sample, and keep what any other says."""
        address = row[1].strip() if len(row) > 1 else ""
        value = row[2].strip(" '") if len(row) > 2 else ""
        if address.endswith("/eeg"):
            self.address = self.address or address
            if address == self.address:
                self.count += 1
                return True
            self.others.add(address)
        elif address == f"{self.address}/dropped_samples":
            if 0 < (lost := number_in(value, comma=self.comma) or 0) < 2**16:
                self.dropped[self.count] = self.dropped.get(self.count, 0) + lost
        elif address.endswith("/annotation"):
            self.markers.append(Marker(self.count, value))
        elif "/marker" in address.casefold():
            self.markers.append(Marker(self.count, address))
        elif address.endswith("/config") and (match := _RATE.search(" ".join(row))):
            self.rate = float(match[1])
        return False


def read_osc_log(rows: Rows) -> ParsedFile:
    log, damage = _Log(rows.layout.comma), unreadable_values()
    tables: list[Array] = []
    for number, text in rows.blocks(list(_VALUES), kind=1):
        block = rows.split(text)
        lines = [number + i for i, row in enumerate(block) if log.is_eeg(row)]
        check_shape(log.count, len(MUSE_CHANNELS))
        eeg = [block[line - number] for line in lines]
        table = np.empty((len(eeg), 1 + len(_VALUES)))
        for place, column in enumerate([0, *_VALUES]):
            cells = [row[column] if column < len(row) else "" for row in eeg]
            table[:, place], unreadable = numbers_in(cells, comma=log.comma)
            for i in unreadable:
                damage.add(lines[i], f"has {quoted(cells[i])} for a number")
        tables.append(table)
    if not log.count:
        raise InputError("it logs OSC messages, but no raw EEG. Record /muse/eeg as well.")
    notes = [*rows.notes, *damage.notes(log.count)]
    if log.others:
        notes.append(f"Read {listed([log.address])}, and left out {listed(sorted(log.others))}.")
    table = np.concatenate(tables)
    times, assumed = as_seconds(table[:, 0].copy(), "", log.rate)
    rate = log.rate
    if rate is None and log.dropped and times is not None and (timing := measure_timing(times)):
        rate = nominal_rate(timing, muse=True)
    return ParsedFile(
        samples=table[:, 1:],
        labels=list(MUSE_CHANNELS),
        rate=rate,
        times=times,
        markers=log.markers,
        gaps=[Gap(row, lost / rate) for row, lost in log.dropped.items()] if rate else [],
        notes=notes + assumed,
    )
