"""Open any supported recording. What a file is follows from its content, never from its name."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO, cast

from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.formats import foreign, limits, mne_files, xdf, xdf_chunks
from coopbci.files.formats.edf import read_edf
from coopbci.files.formats.edf_header import is_edf
from coopbci.files.formats.labels import MICROVOLTS, is_aux, unit_of
from coopbci.files.formats.limits import parsing
from coopbci.files.formats.muse_capture import is_capture, read_capture
from coopbci.files.formats.osc_log import is_osc_log, read_osc_log
from coopbci.files.formats.parsed import FASTEST_RATE, Options, ParsedFile, check_samples, finish
from coopbci.files.formats.rows import Rows
from coopbci.files.formats.table import read_table
from coopbci.files.formats.wav import is_wav, read_wavs
from coopbci.files.text import NOT_UNICODE, NotTextError, is_unicode, open_text
from coopbci.text import listed

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
_RECORDING_SUFFIXES = (".csv", ".tsv", ".edf", ".bdf", ".xdf")


def read(
    path: str | PathLike[str],
    *,
    rate: float | None = None,
    stream: str | None = None,
    channels: Sequence[str] = (),
    unit: str | None = None,
) -> Recording:
    """Return the EEG in a file, or in a folder of one WAV file for each channel, in µV.

    `rate` in Hz, `channels` and `unit` (V, mV, uV or nV) outrank whatever the file shows. `stream`
    is the name or source id of one stream of an XDF file. Whatever had to be assumed or left out
    is in the recording's `notes`; what cannot be read for certain raises InputError.
    """
    if rate is not None and not 0 < rate <= FASTEST_RATE:
        raise InputError(f"The rate must be above 0 and at most {FASTEST_RATE:g} Hz, not {rate:g}.")
    if unit is not None and unit_of(unit) not in MICROVOLTS:
        raise InputError(f"The unit must be V, mV, uV or nV, not {unit!r}.")
    names = channels.split(",") if isinstance(channels, str) else channels
    options = Options(rate, stream, tuple(filter(None, map(str.strip, names))), unit_of(unit or ""))
    try:
        parsed = _open(Path(path), options)
        if stream is not None and not parsed.declared:
            raise InputError("it is not an XDF file, so it has no streams. Leave out --stream.")
        return finish(parsed, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError):
        raise InputError(f"{path}: it is damaged and cannot be unpacked. Copy it again.") from None
    except MemoryError:
        raise InputError(
            f"{path}: there is not enough memory to read it.\n"
            "Close other programs, or split the recording into parts."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror or error}.") from None


def _open(path: Path, options: Options) -> ParsedFile:
    if path.is_dir():
        kind = mne_files.kind_by_name(path.name)
        return mne_files.read_with_mne(path, kind, options.channels) if kind else _folder(path)
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("it is a device or a pipe. Save the recording to a file first.")
    limits.check_size(size)
    with path.open("rb") as file:
        start = file.peek(4)
        if start.startswith(_ZIP):
            return _zipped(file, size, options)
        if not start.startswith(_GZIP):
            return _recognise(file, path.name, options, path)
        with gzip.GzipFile(fileobj=file) as unpacked:
            # The size in a gzip file's last bytes wraps at 4 GB, so it has to be measured.
            limits.check_unpacked(unpacked.seek(limits.most_unpacked(size) + 1), size)
            unpacked.rewind()
            for_mne = path if path.name.endswith(".fif.gz") else None  # MNE unpacks no other
            return _recognise(cast("IO[bytes]", unpacked), path.stem, options, for_mne)


def _recognise(file: IO[bytes], name: str, options: Options, path: Path | None) -> ParsedFile:
    """`path` is where MNE could open the same file."""
    start = file.read(foreign.START_BYTES)
    file.seek(0)
    if start.startswith(xdf_chunks.MAGIC):
        return xdf.read_xdf(file.read(), options)
    if is_edf(start):
        return read_edf(file.read(), options.channels)
    if is_wav(start):
        return read_wavs([(name, file.read())])
    if for_mne := mne_files.kind_by_content(start, name):
        return mne_files.read_with_mne(path, for_mne, options.channels)
    if kind := foreign.known_kind(start):
        raise InputError(f"it is {kind}.")
    try:
        return _read_text(file, start, options)
    except InputError as error:
        if for_mne := mne_files.kind_by_name(name):
            return mne_files.read_with_mne(path, for_mne, options.channels)
        if kind := foreign.likely_kind(start, name):
            raise InputError(f"it is {kind}.") from None
        if isinstance(error, NotTextError):
            raise InputError(f"it is not text, nor a kind that is known.\n{foreign.READ}") from None
        raise


def _read_text(file: IO[bytes], start: bytes, options: Options) -> ParsedFile:
    aux = any(map(is_aux, options.channels))
    with open_text(file) as text:
        if is_capture(start):
            return read_capture(text, aux=aux)
        rows = Rows(text)
        parsed = read_osc_log(rows, aux=aux) if is_osc_log(rows.head) else read_table(rows, options)
    check_samples(parsed)
    texts = [*parsed.labels, *(m.label for m in parsed.markers), *(run[1] for run in parsed.held)]
    if not is_unicode(text) and not "".join(texts).replace("µ", "").isascii():
        parsed.notes.append(NOT_UNICODE)
    return parsed


def _visible(names: Iterable[str]) -> list[str]:
    """Leave out what macOS and editors add, and put `ch2` before `ch10`."""
    return sorted(
        (name for name in names if not PurePosixPath(name).name.startswith(".")),
        key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold()),
    )


def _folder(path: Path) -> ParsedFile:
    names = _visible(file.name for file in path.iterdir() if file.is_file())
    waves = [path / name for name in names if name.casefold().endswith(".wav")]
    if not waves:
        inside = [name for name in names if name.casefold().endswith(_RECORDING_SUFFIXES)]
        example = f", such as {listed(inside[:1])}" if inside else ""
        raise InputError(f"it is a folder with no WAV files. Name one file{example}.")
    limits.check_size(sum(wave.stat().st_size for wave in waves))
    return read_wavs((wave.name, wave.read_bytes()) for wave in waves)


def _zipped(file: IO[bytes], size: int, options: Options) -> ParsedFile:
    with parsing("zip"):
        archive = zipfile.ZipFile(file)
    members = {member.filename: member for member in archive.infolist()}
    if kind := foreign.zipped_kind(list(members)):
        raise InputError(f"it is {kind}.")
    names = _visible(name for name in members if not name.endswith("/"))
    waves = [name for name in names if name.casefold().endswith(".wav")]
    names = [name for name in names if name.casefold().endswith(_RECORDING_SUFFIXES)] or (
        waves or names
    )
    if not names or (len(names) > 1 and names != waves):
        raise InputError(f"it holds {listed(names) or 'no file'}. Unpack it and name one file.")
    if any(members[name].flag_bits & 1 for name in names):
        raise InputError("it has a password. Unpack it first.")
    if any(members[name].compress_type > zipfile.ZIP_DEFLATED for name in names):
        raise InputError("it is packed in an unusual way. Unpack it first.")
    limits.check_unpacked(sum(members[name].file_size for name in names), size)

    def opened(name: str) -> IO[bytes]:
        with parsing("zip"):
            return archive.open(members[name])

    if names == waves:
        return read_wavs((name, opened(name).read(members[name].file_size)) for name in names)
    with opened(names[0]) as member:
        return _recognise(member, names[0], options, None)
