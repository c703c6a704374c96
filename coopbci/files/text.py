"""Decode users' text files, however their editor or spreadsheet saved them."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from coopbci.errors import InputError

MAX_TEXT_BYTES = 16 * 2**20
MAX_LINE_CHARACTERS = 2**20
BLOCK_BYTES = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # starts like UTF-16's mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\0-\x08\x0e-\x1a\x1c-\x1f]")
# Python's stand-ins for bytes that are not UTF-8, and what those bytes are in Windows-1252.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
# What other code pages look like when read as Windows-1252: runs of accented letters, signs
# inside words, and characters that Western European languages hardly use.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0«»“”„–—…]{3}|[\ufffdðþýÐÞÝƒ†‡‰¤¦¨¬¯\u02c6\u02dc\xb8]"
    r"|[^\W\d][\u201a„”…•™¡¢£¥§©±³¶¹¼½¾¿÷ŠšŽžŸ][^\W\d]"
)


class NotTextError(InputError):
    """A file is binary where text is expected."""


class TextFile:
    """The lines of a binary stream, in blocks and without their endings.

    UTF-8, UTF-16 and UTF-32 are told apart by content. A code page cannot be: its bytes are read
    as Windows-1252, and `guessed` says whether that was done.
    Once the lines are used up, `ended` says whether the last had its line ending.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        self.guessed = False
        self.ended = True
        self._stream = stream

    def blocks(self) -> Iterator[list[str]]:
        data = self._stream.read(BLOCK_BYTES)
        encoding = _encoding_of(data)
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        rest, first = "", True
        while data:
            following = self._stream.read(BLOCK_BYTES)
            text = rest + decoder.decode(data, final=not following).replace("\ufeff", "")
            if not following:
                text = text.rstrip("\0\x1a")  # left by a power cut, and by DOS
            held = "\r" if following and text.endswith("\r") else ""  # may be half of an ending
            if first and len(_CONTROL.findall(text, 0, 1000)) > min(8, len(text) / 20):
                raise NotTextError("it is not text. Check that it is the right file.")
            if "\0" in text:
                text = re.sub("\0+", "\0", text)
            if "\r" in text:
                text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
            lines = text.split("\n")
            if max(map(len, lines)) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"it has a line of over {MAX_LINE_CHARACTERS:,} characters. "
                    "Check that it is the right file."
                )
            self.ended = not lines[-1]
            rest = lines.pop() + held if following or self.ended else ""
            if not text.isascii() and _STRAY_BYTE.search(text):
                self.guessed = True
                lines = [line.translate(_WESTERN) for line in lines]
            data, first = following, False
            yield lines


def _encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:512:2], start[1:512:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def read_text(path: Path) -> str:
    """Return a small text file, with `\\n` at the end of each line.

    Windows-1252 is accepted where it reads as Western European text. Any other code page would
    turn into wrong letters, so it is refused.
    """
    try:
        with path.open("rb") as stream:
            text, lines, size = TextFile(stream), [], 0
            for block in text.blocks():
                lines += block
                if (size := size + BLOCK_BYTES) > MAX_TEXT_BYTES:
                    raise InputError(
                        f"it is larger than {MAX_TEXT_BYTES // 2**20} MB. "
                        "Check that it is the right file."
                    )
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            raise InputError(f"{path}, line {number}: it holds a zero byte. Type the line again.")
        if text.guessed and _NOT_WESTERN.search(line):
            raise InputError(
                f"{path}, line {number}: {line.strip()[:40]!r} is in an old code page that "
                "cannot be told from others. Save the file as UTF-8."
            )
    return "".join(line + "\n" for line in lines)
