"""Name the kinds of file that are not read, so that an intact one is not called damaged."""

import re
from pathlib import PurePath

READ = (
    "coopbci reads CSV and other text tables, EDF, BDF, XDF and WAV, plain or zipped, "
    "and with the extra mne also FIF, BrainVision and EEGLAB."
)
START_BYTES = 512

_SPREADSHEET = "a spreadsheet. Open the app's own file, or save this one as CSV"
_EXPORT = "which coopbci does not read. Export the EEG as EDF or CSV"
_HEADER = "Name the .vhdr file that goes with it"
_UNPACK = "Unpack it first"
_NO_EEG = "and holds no EEG. Check that it is the right file"

_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": _SPREADSHEET,
    rb"MATLAB \d": f"a MATLAB file, {_EXPORT}. If it is EEGLAB's, end its name in .set",
    rb"(?:\xef\xbb\xbf)?Brain ?Vision.{,40}Marker": f"a BrainVision marker file. {_HEADER}",
    rb"\x93NUMPY|\x80[\x02-\x05][\x95c(}\]]": f"a NumPy array or a Python pickle, {_EXPORT}",
    rb"\x89HDF|PAR1\x15|ARROW1|SQLite format": f"HDF5, Parquet, Arrow or SQLite, {_EXPORT}",
    rb"fLaC|OggS|ID3[\x02-\x04]": f"compressed audio, {_EXPORT}",
    rb"%PDF-|\x89PNG|\xff\xd8\xff|GIF8[79]a|.{4}ftyp": f"a PDF, a picture or a video, {_NO_EEG}",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the recording with: git lfs pull",
    rb"PK\x03\x04|PK\x05\x06|\x1f\x8b": f"packed twice. {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": f"a 7-Zip, RAR or tar archive. {_UNPACK}",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": f"packed with bzip2, xz or Zstandard. {_UNPACK}",
}
# A table could start like these too.
_TEXTS = {
    rb"(?i)\s*<(?:!doctype html|html)": "a web page. Download the recording itself, not its page",
    rb"\s*<[?a-zA-Z]": f"XML, {_EXPORT}",
    rb'\s*(?:\{\s*"|\[\s*[{\["\d-])': f"JSON, {_EXPORT}",
}
# These have no signature.
_SUFFIXES = {
    ".muse": "a .muse file. Convert it to CSV with muse-player",
    ".eeg": f"the binary part of a BrainVision recording. {_HEADER}",
    ".fdt": "the binary part of an EEGLAB data set. Name the .set file that goes with it",
    ".acq": f"an AcqKnowledge file, {_EXPORT}",
    ".ov": f"an OpenViBE stream, {_EXPORT}",
}


def known_kind(start: bytes) -> str:
    """Return what a file with this signature is and what to do about it, or nothing."""
    return _first_match(_SIGNATURES, start)


def likely_kind(start: bytes, name: str) -> str:
    """As `known_kind`, from weaker signs, for a file that has turned out to hold no table."""
    by_name = _SUFFIXES.get(PurePath(name).suffix.casefold(), "") if b"\0" in start else ""
    return _first_match(_TEXTS, start.removeprefix(b"\xef\xbb\xbf")) or by_name


def zipped_kind(members: list[str]) -> str:
    """As `known_kind`, for the kinds that are zip files inside."""
    if "word/document.xml" in members or "ppt/presentation.xml" in members:
        return f"an Office document, {_NO_EEG}"
    if "[Content_Types].xml" in members or "content.xml" in members:
        return _SPREADSHEET
    if members and all(member.endswith(".npy") for member in members):
        return f"an archive of NumPy arrays, {_EXPORT}"
    return ""


def _first_match(kinds: dict[bytes, str], start: bytes) -> str:
    return next((kind for sign, kind in kinds.items() if re.match(sign, start, re.DOTALL)), "")
