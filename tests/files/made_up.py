"""Small recordings in other programs' formats, with values that a test can check."""

import io
import struct
import wave
import zipfile

import edfio
import numpy as np
import pytest

from coopbci import InputError, read

MUSE = ("TP9", "AF7", "AF8", "TP10")
START = 1_700_000_000.0
BANDS = [f"{band}_{site}" for band in ("Delta", "Theta", "Alpha", "Beta", "Gamma") for site in MUSE]


def noise(rows=600, channels=4, centre=0.0):
    return np.round(np.random.default_rng(rows).normal(centre, 30, (rows, channels)), 3)


def stamps(rows=600, rate=256, start=START):
    return start + np.arange(rows) / rate


def table(header, *columns, separator=","):
    """Return a text table. Floats get three decimals."""
    rows = [
        [f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in zip(*columns, strict=True)
    ]
    return "".join(separator.join(row) + "\n" for row in ([header] if header else []) + rows)


def muselsl(samples, times=None, markers=()):
    """Return muselsl's CSV, with marker 2 on the rows `markers`."""
    rows = len(samples)
    marks = [2 * (row in markers) for row in range(rows)]
    header = ["timestamps", *MUSE, "Right AUX", "Marker0"]
    return table(header, stamps(rows) if times is None else times, *samples.T, [0.0] * rows, marks)


def mind_monitor(samples, rate=256, events=None):
    """Return Mind Monitor's CSV, whose samples lack the last column. `events` maps row to text."""
    header = ["TimeStamp", *BANDS, *(f"RAW_{site}" for site in MUSE), "AUX_RIGHT"]
    header += [f"{sensor}_{axis}" for sensor in ("Accelerometer", "Gyro") for axis in "XYZ"]
    header += ["HeadBandOn", *(f"HSI_{site}" for site in MUSE), "Battery", "Elements"]
    lines = [",".join(header)]
    for row, values in enumerate(samples):
        moment = np.datetime64("2024-01-31T23:59:59") + np.timedelta64(int(row * 1e3 / rate), "ms")
        stamp = str(moment).replace("T", " ")
        if row in (events or {}):
            lines.append(stamp + "," * 38 + events[row])
        bands = ["0.71", "0.0", "0.52", "0.93"] * 5
        lines.append(",".join([stamp, *bands, *map(str, values), "803.5", *["1"] * 11, "90.00"]))
    return "\n".join(lines) + "\n"


def osc_log(samples, address="/muse/eeg", extra=None):
    """Return muse-player's CSV at 220 Hz. `extra` maps a row to the message before it."""
    lines = []
    for row, (moment, values) in enumerate(zip(stamps(len(samples), 220), samples, strict=True)):
        if row % 5 == 0:
            lines.append(f"{moment:.6f}, /muse/acc, -359.3, 949.2, -101.5")
        if row in (extra or {}):
            lines.append(f"{moment:.6f}, {extra[row]}")
        lines.append(f"{moment:.6f}, {address}, {', '.join(map(str, values))}")
    return "\n".join(lines) + "\n"


def xdf(*streams):
    """Return an XDF file of streams, each from `xdf_stream`."""
    return xdf_in_order((n, chunk) for n, stream in enumerate(streams) for chunk in stream)


def xdf_in_order(written):
    """Return an XDF file of chunks, each after the number of its stream, or None."""
    chunks = [(1, b"<info><version>1.0</version></info>")]
    for number, (tag, body) in written:
        chunks.append((tag, body if number is None else struct.pack("<I", number) + body))
    return b"XDF:" + b"".join(struct.pack("<BIH", 4, len(b) + 2, tag) + b for tag, b in chunks)


def xdf_stream(name, kind, times, values, labels=(), unit="microvolts", offset=0.0, **more):
    """`more` may give a `rate`, a `source_id`, and `offsets` as pairs of a moment and a value."""
    is_text = isinstance(values[0], str)
    described = "".join(f"<channel><label>{x}</label><unit>{unit}</unit></channel>" for x in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type>"
        f"<channel_count>{1 if is_text else len(values[0])}</channel_count>"
        f"<nominal_srate>{0 if is_text else more.get('rate', 256)}</nominal_srate>"
        f"<source_id>{more.get('source_id', '')}</source_id>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    rows = [
        struct.pack("<Bd", 8, moment)
        + (bytes([1, len(value)]) + value.encode() if is_text else value.astype("<f8").tobytes())
        for moment, value in zip(times, values, strict=True)
    ]
    parts = [rows[start : start + 100] for start in range(0, len(rows), 100)]
    return [
        (2, header.encode()),
        *((4, struct.pack("<dd", *pair)) for pair in more.get("offsets", [(50.0, offset)])),
        *((3, struct.pack("<BI", 4, len(part)) + b"".join(part)) for part in parts),
    ]


def read_back(folder, content, name="recording.dat", **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read(path, **options)


def refusal(folder, content, **options):
    """Return why a file is refused, having checked that the message names it and is short."""
    with pytest.raises(InputError) as caught:
        read_back(folder, content, **options)
    message = str(caught.value)
    assert "recording.dat" in message
    assert len(message.splitlines()) <= 2
    return message


def labelled(recording):
    return [(marker.sample, marker.label) for marker in recording.markers]


def edf(samples):
    """Return EDF+ of three seconds at 256 Hz, with the annotation `go` at 2.5 s."""
    signals = [
        edfio.EdfSignal(values, 256, label=label, physical_dimension="uV")
        for label, values in zip(MUSE, samples.T, strict=True)
    ]
    return edfio.Edf(signals, annotations=[edfio.EdfAnnotation(2.5, None, "go")]).to_bytes()


def wav(counts):
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, 2000, 0, "NONE", ""))
        file.writeframes(counts.astype("<i2").tobytes())
    return content.getvalue()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in files.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()
