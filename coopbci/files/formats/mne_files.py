"""The kinds of file that MNE opens for us: FIF, BrainVision, EEGLAB and others."""

import contextlib
import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from coopbci.eeg import INSTALL_MNE, Recording, import_mne
from coopbci.errors import InputError
from coopbci.files.formats.labels import eeg_among
from coopbci.files.formats.limits import check_shape
from coopbci.files.formats.parsed import ParsedFile
from coopbci.text import listed, printable


class Kind(NamedTuple):
    """A kind of file, and its reader in `mne.io`. One with no `signature` is known by name only."""

    what: str
    reader: str
    suffixes: tuple[str, ...]
    signature: bytes = b""


_EEGLAB = Kind("an EEGLAB data set", "read_raw_eeglab", (".set",))
_FIF = Kind("a FIF file of MNE", "read_raw_fif", (".fif", ".fif.gz"), rb"\0\0\0\x64\0\0\0\x1f")
_KINDS = (
    _FIF,
    _EEGLAB,
    Kind(
        "a BrainVision header",
        "read_raw_brainvision",
        (".vhdr", ".ahdr"),
        rb"(?:\xef\xbb\xbf)?Brain ?Vision(?!.{,40}Marker)",
    ),
    Kind("a GDF file", "read_raw_gdf", (".gdf",), rb"GDF \d"),
    Kind("a BCI2000 file", "read_raw_bci2k", (".dat",), rb"BCI2000V=|HeaderLen="),
    Kind("a Neuroscan file", "read_raw_cnt", (".cnt",), rb"Version 3\.0\0"),
    Kind("a Nihon Kohden file", "read_raw_nihon", (".eeg",), rb"EEG-[12][12]00"),
    Kind("an ANT Neuro file", "read_raw_ant", (".cnt",), rb"RIFF.{4}CNT |RF64.{8}CNT "),
    Kind("an EGI recording", "read_raw_egi", (".mff", ".raw")),
    Kind("a Curry file", "read_raw_curry", (".cdt", ".dap")),
    Kind("a Neuroelectrics file", "read_raw_nedf", (".nedf",)),
    Kind("a Persyst file", "read_raw_persyst", (".lay",)),
    Kind("an eXimia file", "read_raw_eximia", (".nxe",)),
)
_CUT_OFF = re.compile(r"invalid tag|truncat", re.IGNORECASE)  # in MNE's warnings


def kind_by_content(start: bytes, name: str) -> Kind | None:
    """Return the kind whose signature `start` has. EEGLAB's is that of any MATLAB file."""
    if start.startswith(b"MATLAB ") and kind_by_name(name) is _EEGLAB:
        return _EEGLAB
    signed = (kind for kind in _KINDS if kind.signature)
    return next((kind for kind in signed if re.match(kind.signature, start, re.DOTALL)), None)


def kind_by_name(name: str) -> Kind | None:
    """Return the kind with no signature that `name` suggests."""
    unsigned = (kind for kind in _KINDS if not kind.signature)
    return next((kind for kind in unsigned if name.casefold().endswith(kind.suffixes)), None)


def read_with_mne(path: Path | None, kind: Kind, wanted: Sequence[str]) -> ParsedFile:
    """`path` is None for a file inside an archive, where MNE cannot reach it."""
    try:
        mne = import_mne()
    except InputError:
        raise InputError(f"it is {kind.what}, which needs MNE.\n{INSTALL_MNE}") from None
    if path is None:
        raise InputError(f"it is {kind.what}, packed. Unpack it first.")
    misnamed = InputError(f"it is {kind.what}. For MNE, end its name in {kind.suffixes[0]}.")
    if not path.name.casefold().endswith(kind.suffixes):
        raise misnamed
    if not hasattr(mne.io, kind.reader):
        raise InputError(f"it is {kind.what}, which MNE {mne.__version__} lacks. Upgrade MNE.")
    # MNE logs to standard output, which belongs to the command's result.
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            eeg = _eeg_in(getattr(mne.io, kind.reader)(path, preload=False, verbose="warning"))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # MNE's readers name no errors of their own
            if not path.name.endswith(kind.suffixes) and "extension" in str(error):
                raise misnamed from None  # some of them refuse capitals
            raise InputError(f"it is {kind.what}, {_why_not(error)}") from None
    places, notes = list(range(len(eeg.channels))), list[str]()
    if kind is not _FIF:  # which alone states the type of every channel
        places, notes = eeg_among(eeg.channels, wanted)
    if not places:
        raise InputError(
            f"it has no EEG, only {listed(eeg.channels)}. Check that it is the right file."
        )
    if any(_CUT_OFF.search(str(warning.message)) for warning in warned):
        notes.append("The file is cut off, and was read as far as it goes.")
    return ParsedFile(
        samples=eeg.samples[:, places],
        labels=[eeg.channels[place] for place in places],
        units=["uv"] * len(places),
        rate=eeg.rate,
        markers=list(eeg.markers),
        gaps=list(eeg.gaps),
        notes=[*eeg.notes, *notes],
    )


def _eeg_in(raw: Any) -> Recording:
    check_shape(int(raw.n_times), raw.get_channel_types().count("eeg"))
    if not raw.n_times:
        raise InputError("it holds no EEG samples. Copy or export it again.")
    # BrainVision files every label that is not a numbered stimulus under this type.
    labels = set(raw.annotations.description)
    raw.annotations.rename({label: label.removeprefix("Comment/") for label in labels})
    return Recording.from_mne(raw)


def _why_not(error: Exception) -> str:
    detail = " ".join(printable(str(error)).split())[:160] or type(error).__name__
    if isinstance(error, FileNotFoundError):
        missing = Path(error.filename).name if error.filename else detail
        return f"and a file that belongs to it is missing: {missing}\nKeep its files together."
    return f"but MNE cannot read it: {detail}\nExport it again, as continuous EEG."
