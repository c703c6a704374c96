"""One LSL outlet: who it is, which of its channels are EEG, and its samples in µV."""

from collections.abc import Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from coopbci.dsp.units import MIN_DECLARED_SIZE, Scale, scale_of
from coopbci.eeg import MUSE_AUX, MUSE_CHANNELS, MUSE_WITH_AUX, Array
from coopbci.files.formats import streams
from coopbci.files.formats.labels import MICROVOLTS, muse_channels, tidy
from coopbci.files.formats.layouts import Layout, layout_of_stream
from coopbci.files.formats.limits import MAX_CHANNELS
from coopbci.files.formats.streams import StreamChannel
from coopbci.headsets.rates import USUAL_RATE
from coopbci.headsets.source import with_options

BUFFER_SECONDS = 30
MAX_RATE = 100_000
SAMPLES_AT_ONCE = 1024
MAX_PULLS = 64
EPOCH_MILLISECONDS = 1e11  # as seconds, this would be the year 5138

UNIT_SECONDS = 0.5  # of signal show its size
AGREEING_SIZES = 4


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
    return streams.is_eeg_type(info.type()) and _has_samples(info, pylsl)


def may_be_eeg(info: Any, pylsl: Any) -> bool:
    """Say whether a user may choose a stream by name, though its type is not EEG."""
    return streams.may_be_eeg(info.type(), info.nominal_srate()) and _has_samples(info, pylsl)


def _has_samples(info: Any, pylsl: Any) -> bool:
    return bool(
        info.channel_format() != pylsl.cf_string
        and 0 < info.channel_count() <= MAX_CHANNELS
        and 0 <= info.nominal_srate() <= MAX_RATE
    )


class UnitFinder:
    """Scales a stream to µV by the size of its values, as a file would be.

    With no declared unit, the first half second is held back. A headset that is not on a head gives
    larger values, so the factor may rise later, or return to 1, but it falls in no other way.
    """

    def __init__(self, rate: float, *, declared: bool) -> None:
        self.scale = Scale()
        self._rate, self._declared = rate, declared
        self.holding = not declared
        self._first, self._judged = True, False
        self._pieces: list[tuple[Array, Array]] = []
        self._since = monotonic()
        self._other: list[Scale] = []

    def push(self, samples: Array, stamps: Array) -> tuple[Array, Array]:
        """Return (n, channels) samples in µV and their stamps: these, or any that were held."""
        if len(samples):
            if not self._pieces:
                self._since = monotonic()
            if self._first:  # values as small as volts put a declared unit in doubt
                self.holding |= bool(0 < np.abs(np.nan_to_num(samples)).max() < MIN_DECLARED_SIZE)
                self._first = False
            self._pieces.append((samples, stamps))
        enough = sum(len(piece) for piece, _ in self._pieces) >= UNIT_SECONDS * self._rate
        if self._pieces and (enough or monotonic() - self._since > UNIT_SECONDS):
            gathered, times = (np.concatenate(part) for part in zip(*self._pieces, strict=True))
            self._pieces.clear()
            self._judge(scale_of(gathered, self._rate, declared=self._declared))
            if self.holding:
                samples, stamps, self.holding = gathered, times, False
        if self.holding:
            return samples[:0], stamps[:0]
        return samples * self.scale.factor, stamps

    def _judge(self, scale: Scale | None) -> None:
        if scale is None:
            return
        if scale.factor == self.scale.factor or (self._judged and scale.factor < 1):
            self._other = []
        else:
            self._other = [other for other in self._other if other.factor == scale.factor]
            self._other.append(scale)
        agreed = len(self._other) >= AGREEING_SIZES and (
            scale.factor > self.scale.factor or scale.factor == 1
        )
        if agreed or not self._judged or scale.factor == self.scale.factor:
            self.scale, self._judged = scale, True


@dataclass(frozen=True, slots=True)
class LslChunk:
    samples: Array
    stamps: Array
    channels: tuple[str, ...]
    rate: float | None
    note: str


class LslInlet:
    """One connection to an outlet, which never waits. Once `lost`, it is of no further use.

    `unit` is a key of MICROVOLTS that overrules whatever the stream says and its values show.
    `aux` takes a Muse's fifth electrode too.
    """

    def __init__(self, info: Any, pylsl: Any, unit: str | None, *, aux: bool) -> None:
        self.identity = identity_of(info)
        self.peer: tuple[str, str] = (info.hostname(), info.uid())
        self.lost = False
        self._pylsl = pylsl
        self._width: int = info.channel_count()
        self._rate: float | None = info.nominal_srate() or None
        # liblsl's own recovery gives up while two streams match, so we look again ourselves.
        self._inlet = pylsl.StreamInlet(info, BUFFER_SECONDS, recover=False)
        self._columns: list[int] = []
        self._channels: tuple[str, ...] = ()
        self._scales = np.ones(0)
        self._unit, self._aux = unit, aux
        self._described: list[StreamChannel] = []
        self._units: UnitFinder | None = None

    def pull(self) -> LslChunk | None:
        rows, stamps = [], []
        try:
            if not self._described:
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
        if not rows and not (self._units and self._units.holding):
            return None
        if not self._channels:
            self._choose(rows[0])
        times = np.array(stamps)
        times[times > EPOCH_MILLISECONDS] /= 1000
        with np.errstate(over="ignore", invalid="ignore"):
            table = np.array(rows, dtype=np.float64).reshape(-1, self._width)
            samples = table[:, self._columns] * self._scales
            if len(self._channels) > len(self._columns):  # the stream has no AUX
                samples = np.column_stack([samples, np.full(len(samples), np.nan)])
            if self._units:
                samples, times = self._units.push(samples, times)
        note = self._units.scale.note if self._units else ""
        return LslChunk(samples, times, self._channels, self._rate, note) if len(times) else None

    def _describe(self, info: Any) -> None:
        channel = info.desc().child("channels").child("channel")
        for _ in range(self._width):
            self._described.append(StreamChannel(*map(channel.child_value, StreamChannel._fields)))
            channel = channel.next_sibling()

    def _choose(self, first: list[float]) -> None:
        channels, layout = self._described, layout_of_stream(self.identity.name, first)
        self._columns, self._channels = choose_channels(channels, layout, aux=self._aux)
        units = [self._unit or channels[i].known_unit or layout.unit for i in self._columns]
        self._scales = np.array([MICROVOLTS.get(unit, 1.0) for unit in units])
        if not self._unit:
            declared = any(unit in MICROVOLTS for unit in units)
            self._units = UnitFinder(self._rate or USUAL_RATE, declared=declared)


def choose_channels(
    channels: Sequence[StreamChannel], layout: Layout, *, aux: bool = False
) -> tuple[list[int], tuple[str, ...]]:
    """Return the places and names of the EEG. An AUX that a Muse does not send has no place."""
    labels, wanted = streams.labels_of(channels), [MUSE_AUX] if aux else []
    places = streams.eeg_places(layout, channels, wanted)[0] or list(range(len(labels)))
    names = [tidy(labels[place]) for place in places]
    if muse := muse_channels(names, numbered=layout.muse):
        taken = MUSE_WITH_AUX if aux else MUSE_CHANNELS
        return [places[index] for index in muse][: len(taken)], taken
    if len(set(names)) < len(names):
        names = [f"ch{place + 1}" for place in places]
    return places, tuple(names)
