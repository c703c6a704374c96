"""One LSL outlet: who it is, which of its channels are EEG, and its samples in µV."""

from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from coopbci.eeg import MUSE_CHANNELS, Array
from coopbci.files.formats.labels import (
    MICROVOLTS,
    eeg_among,
    muse_columns,
    numbered_columns,
    tidy,
    unit_of,
)
from coopbci.files.formats.limits import MAX_CHANNELS
from coopbci.headsets.source import with_options

BUFFER_SECONDS = 30
MAX_RATE = 100_000
SAMPLES_AT_ONCE = 1024
MAX_PULLS = 64
EPOCH_MILLISECONDS = 1e11  # as seconds, this would be the year 5138
POWERS_OF_TEN = {"0": "v", "-3": "mv", "-6": "uv"}  # how MNE-LSL writes units


class Identity(NamedTuple):
    """muselsl's headsets differ only in source id, and BlueMuse's only in name."""

    name: str
    source_id: str

    @property
    def url(self) -> str:
        return with_options(f"lsl://{quote(self.name, safe=':')}", source_id=self.source_id)

    @property
    def app(self) -> str:
        if self.source_id in ("BlueMuse", "LSLBridge"):
            return "BlueMuse"
        if self.name.startswith(("Muse-EEG", "Muse_EEG")):
            return "OpenMuse"
        if self.name.startswith("Petal"):
            return "Petal"
        return "muselsl" if self.name == "Muse" else "LSL"


def identity_of(info: Any) -> Identity:
    return Identity(info.name(), info.source_id())


def is_eeg(info: Any, pylsl: Any) -> bool:
    return (
        info.type().casefold() in ("eeg", "exg")
        and info.channel_format() != pylsl.cf_string
        and 0 < info.channel_count() <= MAX_CHANNELS
        and 0 <= info.nominal_srate() <= MAX_RATE
    )


@dataclass(frozen=True, slots=True)
class LslChunk:
    samples: Array
    stamps: Array
    channels: tuple[str, ...]
    rate: float | None


class LslInlet:
    """Never waits. Once `lost`, it is of no further use."""

    def __init__(self, info: Any, pylsl: Any) -> None:
        self.identity = identity_of(info)
        self.peer: tuple[str, str] = (info.hostname(), info.uid())
        self.lost = False
        self._pylsl = pylsl
        self._rate: float | None = info.nominal_srate() or None
        # liblsl's own recovery gives up while two streams match, so we look again ourselves.
        self._inlet = pylsl.StreamInlet(info, BUFFER_SECONDS, recover=False)
        self._columns: list[int] = []
        self._channels: tuple[str, ...] = ()
        self._scales = np.ones(0)

    def pull(self) -> LslChunk | None:
        rows, stamps = [], []
        try:
            if not self._channels:
                self._describe(self._inlet.info(timeout=0.0))
            for _ in range(MAX_PULLS):
                more, more_stamps = self._inlet.pull_chunk(0.0, SAMPLES_AT_ONCE)
                rows += more
                stamps += more_stamps
                if len(more) < SAMPLES_AT_ONCE:
                    break
        except self._pylsl.util.TimeoutError:
            pass  # the description is still on its way
        except RuntimeError:
            self.lost = True
        if not rows:
            return None
        times = np.array(stamps)
        times[times > EPOCH_MILLISECONDS] /= 1000
        with np.errstate(over="ignore"):
            samples = np.array(rows, dtype=np.float64)[:, self._columns] * self._scales
        return LslChunk(samples, times, self._channels, self._rate)

    def _describe(self, info: Any) -> None:
        labels, units = [], []
        channel = info.desc().child("channels").child("channel")
        for number in range(1, info.channel_count() + 1):
            labels.append(channel.child_value("label") or f"ch{number}")
            unit = channel.child_value("unit")
            units.append(POWERS_OF_TEN.get(unit) or unit_of(unit))
            channel = channel.next_sibling()
        self._columns, self._channels = choose_channels(labels, muse=self.identity.app != "LSL")
        self._scales = np.array([MICROVOLTS.get(units[column], 1.0) for column in self._columns])


def choose_channels(labels: list[str], *, muse: bool) -> tuple[list[int], tuple[str, ...]]:
    """Return the places and names of the EEG. `muse` says that unnamed channels are a Muse's."""
    places = eeg_among(labels)[0] or list(range(len(labels)))
    names = [tidy(labels[place]) for place in places]
    if order := muse_columns(names) or (numbered_columns(names) if muse else None):
        return [places[index] for index in order], MUSE_CHANNELS
    if len(set(names)) < len(names):
        names = [f"ch{place + 1}" for place in places]
    return places, tuple(names)
