"""Download a public data set, check it, convert it and put it in its place."""

import contextlib
import hashlib
import logging
import shutil
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import parse_qs, quote, unquote, urlsplit

import edfio
import msgspec

from coopbci.analysis.datasets.catalogue import PEOPLE, DataSet, Fingerprint, Original
from coopbci.analysis.datasets.converting import CONVERTERS
from coopbci.analysis.report.gathering import Progress, no_progress
from coopbci.eeg import INSTALL_MNE, MUSE_CHANNELS, Recording, import_mne
from coopbci.errors import InputError
from coopbci.files.reading import read
from coopbci.system import disk

DOWNLOADS = ".downloads"
LISTING_HOST = "api.github.com"
TIMEOUT_SECONDS = 30

logger = logging.getLogger(__name__)


class _Listed(msgspec.Struct):
    """An entry of GitHub's listing of a folder."""

    path: str
    type: str


def fetch(
    wanted: DataSet, root: Path, *, mirror: str = "", progress: Progress = no_progress
) -> bool:
    """Make `wanted` whole under `root`, and say whether anything had to be fetched.

    Nothing is put in place until all of it has passed its checks. What was downloaded is kept
    until then, so that another try goes on from there. `mirror` serves each file at /HOST/PATH.
    """
    folder, work = root / wanted.folder, root / DOWNLOADS / wanted.name
    _check_present(wanted, folder)
    if wanted.is_in(root):
        return False
    _check_possible(wanted)
    ready = work / "ready"
    shutil.rmtree(ready, ignore_errors=True)
    ready.mkdir(parents=True)
    originals = [one for listed in wanted.originals for one in _files_of(listed, work, mirror)]
    if originals:  # with no network, the user gets the reason and not a bar that stays empty
        _download(originals[0], work, mirror)
    downloads = {
        original: _download(original, work, mirror)
        for original in progress(originals, len(originals), f"Downloading {wanted.name}")
    }
    prepare = _convert if wanted.converted or wanted.only_form_known else _copy
    faults = {
        original: prepare(wanted, original, downloads[original], ready)
        for original in progress(originals, len(originals), f"Checking {wanted.name}")
    }
    if wanted.people:
        (ready / PEOPLE).write_bytes(_people(wanted))
    if missing := [name for name in wanted.files if not (ready / name).is_file()]:
        for original, path in downloads.items():
            suspect = original.target in missing if original.target else faults[original]
            if suspect and not original.checksum:  # if kept, it would spoil every later try
                path.unlink()
        raise InputError(_why_missing(wanted, missing, faults))
    for name in wanted.files:
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            disk.replace(ready / name, folder / name)
    shutil.rmtree(work)
    with contextlib.suppress(OSError):  # another set's downloads may still be there
        work.parent.rmdir()
    return True


def _check_possible(wanted: DataSet) -> None:
    if wanted.unavailable:
        raise InputError(
            f"{wanted.name} cannot be fetched: {wanted.unavailable}.\n"
            f"The originals are at {wanted.pages[0]}"
        )
    if wanted.needs_mne:
        try:
            import_mne()
        except InputError:
            raise InputError(f"{wanted.name} comes as FIF files. {INSTALL_MNE}") from None


def _check_present(wanted: DataSet, folder: Path) -> None:
    """The folder may be the user's own, so a file that differs is never replaced."""
    hashes = {original.target: original.checksum for original in wanted.originals}
    for name in wanted.converted or hashes:
        if not (path := folder / name).exists():
            continue
        if wanted.converted or wanted.only_form_known:
            try:
                same = _distance(wanted, name, Fingerprint.of(read(path))) <= wanted.tolerance
            except InputError:
                same = False
        else:
            same = _sha256(path) == hashes[name]
        if not same:
            raise InputError(f"{path} is damaged, or is another file. Remove it, and try again.")


def _files_of(original: Original, work: Path, mirror: str) -> Iterator[Original]:
    """Yield the original, or each file of the folder that it lists, at the same commit."""
    address = urlsplit(original.url)
    if address.netloc != LISTING_HOST:
        yield original
        return
    listing = _download(Original(original.url), work, mirror)
    try:
        entries = msgspec.json.decode(listing.read_bytes(), type=list[_Listed])
    except msgspec.DecodeError:
        listing.unlink()
        raise InputError(
            f"{work.name}: {original.url} gave no list of files.\n"
            "If this network has a page to sign in on, do that and try again."
        ) from None
    repository = "/".join(address.path.split("/")[2:4])
    commit = parse_qs(address.query)["ref"][0]
    for entry in entries:
        if entry.type == "file":
            path = quote(entry.path)
            yield Original(f"https://raw.githubusercontent.com/{repository}/{commit}/{path}")


def _download(original: Original, work: Path, mirror: str) -> Path:
    import pooch

    pooch.get_logger().setLevel(logging.ERROR)  # it would print a line for each file
    url = f"{mirror.rstrip('/')}/{original.url.partition('://')[2]}" if mirror else original.url
    # The files of one recording stay together under their own names, which never leave `work`.
    folder, _, name = urlsplit(original.url).path.rpartition("/")
    group = hashlib.sha256((original.target or folder).encode()).hexdigest()[:8]
    try:
        return Path(
            pooch.retrieve(
                url,
                original.checksum or None,
                fname=quote(PurePosixPath(unquote(name)).name, safe=" ()[]"),
                path=work / group,
                downloader=pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=2**16),
            )
        )
    except OSError as error:
        if not hasattr(error, "response"):  # the disk's, and not the network's
            raise
        logger.info("A download failed: %s", type(error).__name__)
        raise InputError(f"{work.name}: cannot download {url}: {_why_not(error)}") from None
    except ValueError:
        raise InputError(
            f"{work.name}: {url} has the wrong {original.hash_name} hash, and was thrown away.\n"
            "Try again. If it happens again, the source has changed: report it."
        ) from None


def _why_not(error: OSError) -> str:
    status = getattr(getattr(error, "response", None), "status_code", None)
    if status in (403, 429):
        return f"the server refuses for now (HTTP {status}).\nTry again in an hour."
    if status in (404, 410):
        return f"it is not there (HTTP {status}).\nReport it, or give --mirror if you have a copy."
    cause = f"the server answers with HTTP {status}" if status else "the connection failed"
    return f"{cause}.\nCheck the network and try again. What has arrived is kept."


def _copy(wanted: DataSet, _original: Original, path: Path, ready: Path) -> str:
    """Copy a download to the file of the set that has its hash. Return its fault, if it has one."""
    targets = {original.checksum: original.target for original in wanted.originals}
    if not (target := targets.get(_sha256(path))):
        return "it has another hash"
    (ready / target).parent.mkdir(exist_ok=True)
    shutil.copyfile(path, ready / target)
    return ""


def _convert(wanted: DataSet, original: Original, path: Path, ready: Path) -> str:
    """Write whichever file of the set a download turns out to be, or else return its fault."""
    try:
        candidates = [
            (eeg, Fingerprint.of(eeg)) for eeg in CONVERTERS[wanted.name](path, original.url)
        ]
    except Exception as error:  # other people's parsers, on bytes that no hash has vouched for
        logger.info("%s could not be converted: %s", path.name, error)
        return "what arrived cannot be read as EEG"
    names = [original.target] if original.target else list(wanted.converted)
    matches = [
        (_distance(wanted, name, found), name, eeg) for name in names for eeg, found in candidates
    ]
    if not matches:
        return ""
    distance, name, eeg = min(matches, key=lambda match: match[0])
    if distance > wanted.tolerance:
        return "what arrived is not the recording behind our figures"
    _write_edf(ready / name, eeg)
    return ""


def _distance(wanted: DataSet, name: str, found: Fingerprint) -> float:
    return 0.0 if wanted.only_form_known else wanted.converted[name].distance(found)


def _why_missing(wanted: DataSet, missing: list[str], faults: dict[Original, str]) -> str:
    sources = [original for original in faults if original.target == missing[0]]
    if sources:
        others = " and the files that go with it" if len(sources) > 1 else ""
        fault = next(filter(None, map(faults.get, sources)), "what arrived holds no EEG")
        cause = f"cannot be made from {sources[0].url}{others}: {fault}"
    else:
        cause = f"matches no file that came from {wanted.pages[-1]}"
    return (
        f"{wanted.name} lacks {len(missing)} of its {len(wanted.files)} files. "
        f"{missing[0]} {cause}.\n"
        "Try again, since the good downloads are kept. If it happens again, report it."
    )


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _write_edf(path: Path, eeg: Recording) -> None:
    signals = [
        edfio.EdfSignal(values, eeg.rate, label=label, physical_dimension="uV")
        for label, values in zip(eeg.channels, eeg.samples.T, strict=True)
    ]
    annotations = [
        edfio.EdfAnnotation(marker.sample / eeg.rate, marker.seconds or None, marker.label)
        for marker in eeg.markers
    ]
    edfio.Edf(signals, annotations=annotations).write(path)


def _people(wanted: DataSet) -> bytes:
    """Return the list of each person's files and usable electrodes, as the benchmarks read it."""
    return msgspec.toml.encode(
        {
            name: {
                "relax": [file for file in wanted.files if file.startswith(f"{name}/relax")],
                "focus": [file for file in wanted.files if file.startswith(f"{name}/focus")],
                "channels": [channel for channel in MUSE_CHANNELS if channel not in person.loose],
                "last_seconds": person.last_seconds,
            }
            for name, person in wanted.people.items()
        }
    )
