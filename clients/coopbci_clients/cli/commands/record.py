"""`coopbci record`: save a source to a CSV file."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.headsets.source import Source, Status
from coopbci.headsets.urls import open_source
from coopbci.settings.session import DEFAULT_SOURCE
from coopbci.store.appending import EegWriter
from coopbci.system import disk
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.named_files import check_new
from coopbci_clients.cli.output import JsonFlag, say, show, show_json

POLL_SECONDS = 0.01
PATIENCE_SECONDS = 2.0  # before the first advice, and between one piece and the next
PROGRESS_SECONDS = 10.0
LAST_WAIT_SECONDS = 2.0
MAX_SECONDS = 1e9
OTHER_FORMATS = (".edf", ".bdf", ".xdf", ".wav", ".zip", ".gz", ".xlsx")


@dataclass(slots=True)
class RecordSummary:
    """What was saved. `seconds` counts signal, and `missing_seconds` the gaps in it.

    `incomplete_samples` counts the samples that lack a value. `measured_rate` is how many really
    came a second, and `notes` says what is in doubt.
    """

    file: str
    rate: float = 0.0
    channels: tuple[str, ...] = ()
    samples: int = 0
    incomplete_samples: int = 0
    seconds: float = 0.0
    missing_seconds: float = 0.0
    markers: int = 0
    measured_rate: float | None = None
    notes: list[str] = field(default_factory=list)


def command(
    out: Annotated[Path, typer.Option(metavar="F.csv", help="A new file; none is overwritten.")],
    source: Annotated[
        str, typer.Option(metavar="URL", help="For a phone: osc://0.0.0.0:5000.")
    ] = DEFAULT_SOURCE,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="How long, from the first sample. Default: until Ctrl-C."),
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="S", help="Give up if no first sample comes in this time.")
    ] = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Save a source to a CSV file, in µV. Ctrl-C ends the recording and keeps the file."""
    if not (seconds is None or 0 < seconds <= MAX_SECONDS) or not wait > 0:
        raise InputError("--seconds and --wait must be numbers above zero.")
    check_new(out, "--out")
    if out.suffix.casefold() in OTHER_FORMATS:
        raise InputError("This command writes plain CSV. Give --out a name ending in .csv.")
    if not out.parent.is_dir():
        raise InputError(f"There is no folder {out.parent}. Make it, or choose another --out.")
    with open_source(source) as headset:
        summary = _save(_chunks(headset, seconds or MAX_SECONDS, wait), out)
        status = headset.status()
    if lacking := summary.incomplete_samples:
        share = lacking / summary.samples
        summary.notes.append(f"{lacking:,} samples ({share:.1%}) lack a value that was lost.")
    summary.measured_rate = status.pace and round(status.pace, 1)
    if (status.live and status.advice) or status.newcomer:
        summary.notes.append(_advice(status))
    for note in summary.notes:
        say(f"Note: {note}")
    if seconds and summary.samples < round(seconds * summary.rate):
        say(f"Only {summary.seconds:.1f} s of the {seconds:g} s were recorded.")
    if as_json:
        show_json(summary)
    else:
        gaps = f", with {summary.missing_seconds:.1f} s missing" if summary.missing_seconds else ""
        show(f"Saved {summary.seconds:.1f} s ({summary.samples} samples{gaps}) to {out}.")


def _advice(status: Status) -> str:
    if status.newcomer:
        return (
            f"The EEG has stopped, and {status.newcomer} sends instead. It may be someone else, so "
            "it is left out. To record it, start again with another file."
        )
    return f"{status.advice} {status.details}".strip()


def _chunks(source: Source, seconds: float, wait: float) -> Iterator[Recording]:
    """Yield `seconds` of samples, or fewer if that time has passed and the source is silent."""
    opened = said_at = time.monotonic()
    advice, taken, first, last = "", 0, math.inf, math.inf
    for _ in until_interrupted():
        chunk, status, now = source.read(), source.status(), time.monotonic()
        first = min(first, now) if status.live or chunk else first
        if chunk:
            wanted = max(1, round(seconds * chunk.rate) - taken)
            taken, last = taken + len(chunk.samples), now
            yield chunk if len(chunk.samples) <= wanted else _first_rows(chunk, wanted)
            if len(chunk.samples) >= wanted:
                return
        elif status.ended or (now - first > seconds and now - last > LAST_WAIT_SECONDS):
            return
        elif now - opened > wait and first == math.inf:
            raise InputError(f"No EEG came in {wait:g} s, so nothing was saved.\n{_advice(status)}")
        if _advice(status) != advice and now - said_at > PATIENCE_SECONDS:
            advice, said_at = _advice(status), now
            say(advice or "The signal is arriving.")
        time.sleep(POLL_SECONDS)


def _first_rows(chunk: Recording, count: int) -> Recording:
    return replace(chunk.between(0, count), gaps=tuple(g for g in chunk.gaps if g.sample < count))


def _save(chunks: Iterator[Recording], out: Path) -> RecordSummary:
    if (first := next(chunks, None)) is None:
        raise InputError("Stopped before any EEG was read, so nothing was saved.")
    summary = RecordSummary(str(out), first.rate, first.channels)
    writer = EegWriter(out, first.rate, first.channels)
    say(f"Recording {', '.join(first.channels)} at {first.rate:g} Hz. Ctrl-C ends it.")
    said_at = time.monotonic()
    try:
        for chunk in itertools.chain([first], chunks):
            if chunk.rate != summary.rate:
                writer.correct_rate(chunk.rate)
                summary.notes.append(
                    f"The rate turned out to be {chunk.rate:g} Hz, not {summary.rate:g}, and the "
                    "whole file has been corrected."
                )
                summary.rate = chunk.rate
            writer.write(chunk)
            if writer.file.trouble:
                break
            summary.samples += len(chunk.samples)
            summary.incomplete_samples += int(np.isnan(chunk.samples).any(axis=1).sum())
            summary.seconds = summary.samples / chunk.rate
            summary.missing_seconds += sum(gap.seconds for gap in chunk.gaps)
            summary.markers += len(chunk.markers)
            if time.monotonic() - said_at > PROGRESS_SECONDS:
                said_at = time.monotonic()
                say(f"{summary.seconds:.0f} s recorded.")
        trouble = writer.file.trouble
    finally:
        writer.file.close()
    if (losses := disk.take_losses()) or trouble:
        cause = trouble or f"Cannot write the EEG: {losses[0].reason}."
        raise InputError(f"{cause}\nOnly the first {summary.seconds:.0f} s are in {out}.")
    return summary
