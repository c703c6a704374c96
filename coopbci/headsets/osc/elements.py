"""What Muse apps send beside the EEG: contact, battery, blinks, markers and losses."""

import math
from typing import Any

import msgspec

from coopbci.eeg import MUSE_RATES
from coopbci.headsets.osc.layouts import Kind, Layout
from coopbci.headsets.stream import Stream

MAX_LABEL_LETTERS = 200
MAX_DROPPED = 65_535
GESTURES = {Kind.BLINK: "blink", Kind.CLENCH: "jaw_clench"}


class Config(msgspec.Struct):
    """The part of muse-io's description of the headset that matters here."""

    eeg_output_frequency_hz: float | None = None
    battery_percent_remaining: float | None = None


class Elements:
    """Keeps the headset's latest word on itself, and puts events into its stream."""

    def __init__(self, stream: Stream) -> None:
        self.battery: float | None = None
        self.worn = True
        self._stream = stream
        self._horseshoe: tuple[float, ...] = ()
        self._is_good: tuple[float, ...] = ()
        self._gestures: dict[Kind, bool] = {}

    @property
    def contact(self) -> tuple[float, ...]:
        """From 0 to 1 for each electrode, or empty if the app does not say."""
        return (self._horseshoe or self._is_good) if self.worn else (0.0,) * 4

    def hear(self, layout: Layout, values: tuple[Any, ...]) -> None:
        match layout.kind:
            case Kind.DROPPED:
                self._stream.lose(min(values[0], MAX_DROPPED))
            case Kind.HORSESHOE:  # 1 is good, 2 is fair, and more is bad
                self._horseshoe = tuple(1.0 if v <= 1 else 0.5 * (v <= 2) for v in values[:4])
            case Kind.IS_GOOD:
                self._is_good = tuple(float(value > 0) for value in values[:4])
            case Kind.WORN:
                self.worn = bool(values[0])
            case Kind.BLINK | Kind.CLENCH:
                self._gesture(layout.kind, not values or values[0] > 0)
            case Kind.BATTERY:  # muse-io's four ints start with hundredths of a percent
                self._charge(values[0] / 100 if len(values) > 2 or values[0] > 100 else values[0])
            case Kind.CONFIG:
                self._configure(values[0])
            case Kind.MARKER:
                self._stream.mark(f"/{layout.name}")
            case Kind.ANNOTATION:
                self._stream.mark(values[0][:MAX_LABEL_LETTERS])

    def _gesture(self, kind: Kind, happening: bool) -> None:
        """Some apps send one message for each blink. Others say yes or no ten times a second."""
        if happening and not self._gestures.get(kind):
            self._stream.mark(GESTURES[kind])
        if not happening or kind in self._gestures:
            self._gestures[kind] = happening

    def _charge(self, percent: float | None) -> None:
        if percent is not None and math.isfinite(percent):
            self.battery = min(max(percent / 100, 0.0), 1.0)

    def _configure(self, text: str) -> None:
        try:
            config = msgspec.json.decode(text, type=Config)
        except (msgspec.DecodeError, RecursionError):
            return
        self._charge(config.battery_percent_remaining)
        if self._stream.rate is None and config.eeg_output_frequency_hz in MUSE_RATES:
            self._stream.rate = config.eeg_output_frequency_hz
