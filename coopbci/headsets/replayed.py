"""`file://`: any recording, played as if it were live."""

import re
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Annotated
from urllib.parse import unquote

import msgspec

from coopbci.eeg import Gap, Recording
from coopbci.errors import InputError
from coopbci.files.reading import read
from coopbci.headsets.options import Rate, options_of, place_of
from coopbci.headsets.source import STALL_SECONDS, Source, Status
from coopbci.headsets.stream import KEPT_SECONDS


class Options(msgspec.Struct):
    speed: Annotated[float, msgspec.Meta(gt=0, le=1000)] = 1.0
    rate: Rate | None = None  # for a file that does not say


class ReplayedSource(Source):
    """`file://PATH?speed=1&rate=HZ`. It starts at the first read, and does not wait out gaps."""

    simulated = True

    def __init__(self, url: str) -> None:
        self.url = url
        options = options_of(url, Options)
        self._path = _path_of(url)
        self._recording = read(self._path, rate=options.rate)
        self._pace = self._recording.rate * options.speed
        self._began: float | None = None
        self._last_read = 0.0
        self._sent = 0

    def read(self) -> Recording | None:
        now, whole = monotonic(), self._recording
        if self._began is None:
            self._began = self._last_read = now
        stalled, self._last_read = now - self._last_read > STALL_SECONDS, now
        sent, stop = self._sent, min(len(whole.samples), int((now - self._began) * self._pace))
        if stop <= sent:
            return None
        self._sent = stop
        start = max(sent, stop - round(KEPT_SECONDS * whole.rate)) if stalled else sent
        chunk = whole.between(start, stop)
        passed = sum(gap.seconds for gap in whole.gaps if sent <= gap.sample <= start)
        if missing := passed + (start - sent) / whole.rate:
            return replace(chunk, gaps=(Gap(0, missing), *chunk.gaps))
        return chunk

    def status(self) -> Status:
        if self._sent == len(self._recording.samples):
            return Status(
                live=False, ended=True, app="file", advice=f"{self._path.name} has ended."
            )
        return Status(live=True, app="file", pace=self._pace)


def _path_of(url: str) -> Path:
    """Take a path as typed, relative or not, and also a proper URL such as `file:///C:/a%20b`."""
    if not (place := re.sub(r"^/(?=[A-Za-z]:)", "", place_of(url))):
        raise InputError("file:// needs a file to play, as in file://relax.csv.")
    return Path(place) if Path(place).exists() else Path(unquote(place)).expanduser()
