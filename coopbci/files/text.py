"""Decode users' text files, however their editor or spreadsheet saved them."""

import io
import logging
import re
from pathlib import Path
from typing import IO

from coopbci.errors import InputError

MAX_TEXT_BYTES = 16 * 2**20
BLOCK_BYTES = 2**16

# No library tells one old code page from another in a few names, so there is only the Western one.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
NOT_UNICODE = "It is not UTF-8, and was read as Windows-1252. If letters are wrong, save as UTF-8."

logger = logging.getLogger(__name__)


class NotTextError(InputError):
    """A file is binary where text is expected."""


def open_text(file: IO[bytes]) -> io.TextIOWrapper:
    """Return the text of a file that is at its start, with `\\n` for every kind of line ending."""
    encoding = "utf-8"
    while block := file.read(BLOCK_BYTES) + file.readline(BLOCK_BYTES):
        if not block.isascii() or b"\0" in block[:2]:  # nothing else shows an encoding
            import chardet

            sample = re.sub(rb"\0{4,}|\x1a$", b"", block)  # left by a power cut, and by DOS
            encoding = chardet.detect(sample, include_encodings=ENCODINGS)["encoding"] or ""
            break
    if not encoding:
        raise NotTextError("it is not text. Check that it is the right file.")
    file.seek(0)
    return io.TextIOWrapper(file, encoding, errors="replace")


def is_unicode(text: io.TextIOWrapper) -> bool:
    return text.encoding.casefold().startswith("utf")


def read_text(path: Path) -> str:
    """Return a small text file, with `\\n` at the end of each line."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
        if len(data) > MAX_TEXT_BYTES:
            limit = MAX_TEXT_BYTES // 2**20
            raise InputError(f"it is larger than {limit} MB. Check that it is the right file.")
        text = open_text(io.BytesIO(data))
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    content = text.read().replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in content:
        raise InputError(f"{path}: it holds a zero byte. Check that it is the right file.")
    if not is_unicode(text):
        logger.warning("%s: %s", path, NOT_UNICODE)
    return content.removesuffix("\n") + "\n" if content else ""
