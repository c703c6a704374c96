"""The programs and devices that are known, and what each says of a file or a stream of its own."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple


class Layout(NamedTuple):
    """How one program or device lays out its EEG, and the signs by which it is recognised.

    `rates` are the only ones that it has, the usual one first, and `unit` is a key of MICROVOLTS.
    `channels` counts the EEG where no labels do. `muse` says that numbered channels may be a
    Muse's, whose losses and copies `SampleChecker` knows. The signs are patterns for a table's
    `header`, with the lines above it, and for the name of a `stream`; or else the `widths` of a
    table that has no header.
    """

    name: str
    rates: tuple[float, ...] = ()
    unit: str = ""
    channels: int = 0
    muse: bool = False
    header: str = ""
    stream: str = ""
    widths: tuple[int, ...] = ()


UNKNOWN = Layout("")
OWN = Layout("coopbci")
MUSE = Layout("a Muse", (256, 220, 500), muse=True, header="muse", stream="muse|petal")
MUSE_2014 = Layout("a Muse", (220, 256, 500), muse=True)
MIND_MONITOR = Layout("Mind Monitor", MUSE.rates, muse=True, header=r"\braw_tp9\b")
MUSE_DIRECT = Layout("Muse Direct", MUSE.rates, muse=True, header=r"eeg[ _]\d.*(drlref|aux)")
OPENBCI = Layout("OpenBCI", unit="uv", header="openbci")
UNICORN = Layout(
    "a Unicorn",
    (250,),
    "uv",
    channels=8,
    header=r"^(?=.*\beeg ?8\b)(?!.*eeg ?9).*(battery level|validation ind|gyroscope x)",
    stream="^un-|unicorn",
    widths=(19,),
)
NAMED = (MIND_MONITOR, MUSE_DIRECT, UNICORN, OPENBCI, MUSE)

BRAINFLOW = (
    # A counter, the EEG, other sensors, the Unix time and a marker. A Unicorn's counter is later.
    Layout("BrainFlow", unit="uv", channels=4, muse=True, widths=(7, 8)),
    Layout("BrainFlow", unit="uv", channels=8, muse=True, widths=(11,)),
    Layout("BrainFlow", unit="uv", channels=8, widths=(12, 13, 14, 17, 22)),
    Layout("a Ganglion", (200,), "uv", channels=4, widths=(15,)),
    Layout("a Cyton", (250,), "uv", channels=8, widths=(24,)),
    Layout("a Cyton with Daisy", (125, 250), "uv", channels=16, widths=(32,)),
    Layout("BrainFlow", unit="uv", channels=23, widths=(27,)),
    Layout("BrainFlow", unit="uv", channels=24, widths=(34,)),
    Layout("BrainFlow", unit="uv", channels=32, widths=(36, 38, 62)),
    Layout("BrainFlow", unit="uv", channels=64, widths=(70, 94)),
    UNICORN,
)
ENOBIO = tuple(
    # Whole numbers: the EEG, perhaps three axes and a further sensor, a trigger, and Unix ms.
    Layout("an Enobio", (500,), "nv", channels=n, widths=(n + 2, n + 3, n + 5, n + 6))
    for n in (8, 20, 32)
)


def layout_of_header(text: str) -> Layout:
    return next((x for x in NAMED if x.header and re.search(x.header, text, re.I | re.M)), UNKNOWN)


def layout_of_stream(name: str, first: Sequence[float]) -> Layout:
    """`first` is one sample. A Unicorn's user may rename it, but gravity still follows its EEG."""
    if len(first) in (17, 18) and abs(math.hypot(*first[8:11]) - 1) < 0.2 and first[16] in (0, 1):
        return UNICORN
    return next((x for x in NAMED if x.stream and re.search(x.stream, name, re.I)), UNKNOWN)


def layout_of_width(family: tuple[Layout, ...], width: int) -> Layout:
    return next((layout for layout in family if width in layout.widths), UNKNOWN)
