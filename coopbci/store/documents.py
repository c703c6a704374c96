"""Whole files: JSON documents that name their format, and replacing a file in one step."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from coopbci.errors import InputError
from coopbci.system import disk

FORMAT = 1
MAX_BYTES = 32 * 2**20
NEW_FOLDERS = 4  # a recording, `players`, its session, and the folder that gains that


def open_private(path: str, flags: int) -> int:
    """An `opener` that makes a file for its owner alone."""
    return os.open(path, flags, 0o600)


def make_private_folder(folder: Path) -> None:
    """Make it, and any above it, for the owner alone. Windows heeds this mode too, for folders."""
    for missing in [*reversed(folder.parents), folder]:
        if not missing.is_dir():
            missing.mkdir(0o700, exist_ok=True)


def save_document(path: Path, document: msgspec.Struct) -> None:
    """Write a new file. Raises OSError if it exists or cannot be written whole."""
    write_new(path, _encoded(document))


def replace_document(path: Path, document: msgspec.Struct) -> None:
    """Write a file in one step, whether or not it exists."""
    with replacing(path) as file:
        file.write(_encoded(document))


def _encoded(document: msgspec.Struct) -> bytes:
    fields = {"format": FORMAT, **msgspec.to_builtins(document, enc_hook=str)}
    return msgspec.json.format(msgspec.json.encode(fields)) + b"\n"


def write_new(path: Path, content: bytes) -> None:
    """Make a file, and take it away again if that fails. Raises OSError, also if it exists."""
    file = open(path, "xb", opener=open_private)  # noqa: SIM115
    try:
        with file:
            file.write(content)
    except OSError as error:
        path.unlink()  # half of it would block the next attempt
        raise OSError(error.errno, error.strerror, str(path)) from None
    disk.sync_soon(path, *path.absolute().parents[:NEW_FOLDERS])


def load_document(
    path: Path, kind: Any, what: str, migrate: Callable[[dict[str, Any]], object] = id
) -> Any:
    """Return the file as the struct, or union of structs, `kind`. `what` names it in errors.

    `migrate` changes the stored fields, in place, to what they are called today.
    """
    try:
        with path.open("rb") as file:
            fields = msgspec.json.decode(file.read(MAX_BYTES).removeprefix(b"\xef\xbb\xbf"))
    except OSError as error:
        raise InputError(f"Cannot open the {what} {path}: {error.strerror}.") from None
    except (ValueError, msgspec.DecodeError, RecursionError):
        fields = None
    version = fields.pop("format", None) if isinstance(fields, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} is not a coopbci {what}. Check that it is the right file.")
    if version > FORMAT:
        raise InputError(
            f"{path} is a {what} of format {version}, and this coopbci reads up to {FORMAT}. "
            "Install a newer coopbci."
        )
    try:
        migrate(fields)
        return msgspec.convert(fields, kind)
    except msgspec.ValidationError as error:
        if str(error).endswith("`$.kind`") and isinstance(other := fields.get("kind"), str):
            raise InputError(f"{path} is a {other[:20]} profile. Give a {what} here.") from None
        raise InputError(f"{path} is damaged, or is not a {what}: {error}.") from None


def edition(path: Path) -> tuple[int, int] | None:
    """Return a value that changes whenever a file or folder does, or None if it is not there."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_mtime_ns


def folders_with(document: str, roots: Iterable[Path], *, skipping: str = "") -> list[Path]:
    """Return every folder at or below `roots` that has a file of this name, each once.

    In such a folder, the one called `skipping` is not searched.
    """
    found = {}
    for root in roots:
        real = root.resolve()
        for folder, inner, files in os.walk(root):
            if document in files:
                found[real / Path(folder).relative_to(root)] = Path(folder)
                inner[:] = [name for name in inner if name != skipping]
    return list(found.values())


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield the file that will take the place of `path`, once it is on the disk."""
    draft = path.with_name(f".{os.getpid()}{path.suffix}.part")
    try:
        with open(draft, "wb", opener=open_private) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        disk.replace(draft, path)
        disk.sync_soon(path.parent)
    finally:
        draft.unlink(missing_ok=True)
