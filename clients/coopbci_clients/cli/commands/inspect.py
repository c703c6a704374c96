"""`coopbci inspect`: say what a recording holds, and plot it."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from coopbci.analysis.signal_plots import overview
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.reading import read
from coopbci_clients.cli.named_files import check_picture_path, save_picture
from coopbci_clients.cli.output import JsonFlag, messages, say, show, show_json

MAX_PLOTTED_CHANNELS = 8
MAX_LISTED = 8


def command(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A recording, or a folder of one WAV per channel."),
    ],
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The sample rate, whatever the file shows.")
    ] = None,
    stream: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Which stream of an XDF file: its name or source id."),
    ] = None,
    channels: Annotated[
        str,
        typer.Option(
            metavar="A,B",
            help="Take these columns as the EEG: by name, or by number if there is no header. "
            "A Muse's fifth electrode is AUX.",
            show_default=False,
        ),
    ] = "",
    unit: Annotated[
        str | None, typer.Option(metavar="U", help="The unit of the values: V, mV, uV or nV.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="F.png",
            help="Draw traces, spectra and spectrograms, with rectangular, Hamming and Blackman "
            "windows, to a new PNG, SVG or PDF file.",
        ),
    ] = None,
    window_seconds: Annotated[
        float, typer.Option(metavar="S", help="The length of the plot's windows.")
    ] = 2.0,
    as_json: JsonFlag = False,
) -> None:
    """Say what a recording holds: its channels, rate, markers and gaps. Plot it with --plot."""
    check_picture_path(plot)
    if not 0.1 <= window_seconds <= 30:
        raise InputError(f"--window-seconds must be from 0.1 to 30, not {window_seconds:g}.")
    with messages.status("Reading..."):
        recording = read(file, rate=rate, stream=stream, channels=channels, unit=unit)
    if plot:
        _draw(recording, file.name, window_seconds, plot)
    if as_json:
        show_json(_facts(recording))
        return
    for line in _summary(recording):
        show(" ".join(line.splitlines()))
    if not plot:
        say("To see its traces, spectra and spectrograms, add: --plot FILE.png")


def _incomplete(recording: Recording) -> int:
    return int(np.isnan(recording.samples).any(axis=1).sum())


def _facts(recording: Recording) -> dict[str, object]:
    return {
        "rate": recording.rate,
        "channels": recording.channels,
        "samples": len(recording.samples),
        "seconds": recording.seconds,
        "incomplete_samples": _incomplete(recording),
        "markers": recording.markers,
        "gaps": recording.gaps,
        "notes": recording.notes,
    }


def _summary(recording: Recording) -> list[str]:
    rate, incomplete = recording.rate, _incomplete(recording)
    counts = Counter(marker.label for marker in recording.markers)
    markers = [f"{label[:40]} ×{count}" for label, count in counts.most_common()]
    gaps = [f"{gap.seconds:.2f} s at {gap.sample / rate:.1f} s" for gap in recording.gaps]
    lacking = f"; {incomplete:,} lack a value" if incomplete else ""
    return [
        f"Channels  {', '.join(recording.channels)}",
        f"Rate      {rate:g} Hz",
        f"Samples   {len(recording.samples):,} ({recording.seconds:,.1f} s){lacking}",
        f"Markers   {_some(markers, len(recording.markers))}",
        f"Gaps      {_some(gaps, len(gaps))}",
        *(f"Note      {note}" for note in recording.notes),
    ]


def _some(items: list[str], total: int) -> str:
    more = ", ..." if len(items) > MAX_LISTED else ""
    return f"{total:,}: {', '.join(items[:MAX_LISTED])}{more}" if items else "none"


def _draw(recording: Recording, title: str, window_seconds: float, path: Path) -> None:
    if len(recording.channels) > MAX_PLOTTED_CHANNELS:
        say(f"Drawing the first {MAX_PLOTTED_CHANNELS} channels. Choose others with --channels.")
        recording = recording.pick(recording.channels[:MAX_PLOTTED_CHANNELS])
    title = title.encode(errors="replace").decode()  # a file's name need not be valid text
    title += f", {recording.rate:g} Hz"
    save_picture(lambda: overview(recording, title, window_seconds), path)
