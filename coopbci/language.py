"""The language of what players see and hear: gettext, with a catalogue for each in `locale/`.

What a display writes itself goes through `_`. What crosses the network or is stored stays English,
so that every display can show it in its own language: the writer marks it with `N_`, and the
display passes it through `received`.
"""

import contextlib
import functools
import gettext
import io
import re
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from string import Formatter

from coopbci.errors import InputError

ENGLISH = "en"
CATALOGUES = Path(__file__).parent / "locale"
MIN_LETTERS = 5  # of its own, for a message with placeholders to be told from other text
PLACEHOLDER = r"(?:(?!\. ).){1,80}?"  # never more than a part of one sentence

_current = ContextVar("language", default=ENGLISH)


@functools.cache
def available() -> tuple[str, ...]:
    """Return the code of each language, English first."""
    return ENGLISH, *sorted(path.stem for path in CATALOGUES.glob("*.po"))


def current() -> str:
    return _current.get()


def use(code: str) -> None:
    """Speak this language from now on, in this thread."""
    if code not in available():
        raise InputError(f"There is no language {code!r}. Choose from: {', '.join(available())}.")
    _current.set(code)


@contextlib.contextmanager
def using(code: str) -> Iterator[None]:
    before = current()
    use(code)
    try:
        yield
    finally:
        use(before)


@functools.cache
def name_of(code: str) -> str:
    """Return what a language calls itself."""
    from babel import Locale

    return (Locale.parse(code).language_name or code).capitalize()


def _(message: str) -> str:
    # gettext answers an empty message with the catalogue's header.
    return message and _translations(current()).gettext(message)


def ngettext(singular: str, plural: str, count: int) -> str:
    return _translations(current()).ngettext(singular, plural, count)


def N_(message: str) -> str:
    """Mark a message for the catalogues, and leave it in English for now."""
    return message


def decimal(value: float, digits: int) -> str:
    """Return a number with the language's own decimal sign."""
    return f"{value:.{digits}f}".replace(".", _decimal_sign(current()))


def received(text: str) -> str:
    """Translate English that was put together elsewhere, from messages marked with `N_`.

    What stands for a placeholder, such as a name, is kept. So is any sentence that is unknown.
    """
    return text if current() == ENGLISH else _received(text, current())


@functools.lru_cache(maxsize=1024)
def _received(text: str, code: str) -> str:
    ends = [space.start() for space in re.finditer(r"(?<=[.?!]) ", text)]
    for end in [len(text), *reversed(ends)]:
        if known := _recognised(text[:end], code):
            break
    rest = text[end + 1 :]
    return (known or text[:end]) + (rest and f" {_received(rest, code)}")


def _recognised(text: str, code: str) -> str:
    if text and (whole := _translations(code).gettext(text)) != text:
        return whole
    for pattern, translation in _templates(code):
        if found := pattern.fullmatch(text):
            parts = Formatter().parse(translation)
            return "".join(words + (found[name] if name else "") for words, name, *_ in parts)
    return ""


@functools.cache
def _templates(code: str) -> list[tuple[re.Pattern[str], str]]:
    """Return a pattern for each message with placeholders, the most telling first."""
    ranked = []
    for message, translation in _catalogue(code)[1].items():
        parts = [(words, name) for words, name, *_ in Formatter().parse(message)]
        letters = sum(letter.isalpha() for words, _ in parts for letter in words)
        if any(name for _, name in parts) and letters >= MIN_LETTERS:
            ranked.append((-letters, _pattern(parts), translation))
    return [(re.compile(pattern), translation) for _, pattern, translation in sorted(ranked)]


def _pattern(parts: list[tuple[str, str | None]]) -> str:
    pattern = ""
    for words, name in parts:
        pattern += re.escape(words)
        if name:
            pattern += f"(?P={name})" if f"(?P<{name}>" in pattern else f"(?P<{name}>{PLACEHOLDER})"
    return pattern


def _translations(code: str) -> gettext.NullTranslations:
    return _catalogue(code)[0]


@functools.cache
def _catalogue(code: str) -> tuple[gettext.NullTranslations, dict[str, str]]:
    """Compile a catalogue as it is loaded, so that no binary file can be out of date."""
    if code == ENGLISH:
        return gettext.NullTranslations(), {}
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    with (CATALOGUES / f"{code}.po").open("rb") as file:
        messages = read_po(file)
    write_mo(compiled := io.BytesIO(), messages)
    singular = {
        m.id: m.string
        for m in messages
        if m.id and m.string and not m.fuzzy and isinstance(m.id, str) and isinstance(m.string, str)
    }
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue())), singular


@functools.cache
def _decimal_sign(code: str) -> str:
    if code == ENGLISH:
        return "."
    from babel.numbers import get_decimal_symbol

    return get_decimal_symbol(code)
