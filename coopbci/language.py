"""The language of what players see and hear: gettext, with a catalogue for each in `locale/`.

A message's code is its English template. It travels with its values as a `Text`, and `_` puts it
into words where it is shown, so that every display can use its own language.
"""

import contextlib
import functools
import gettext
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from numbers import Integral, Real
from pathlib import Path
from string import Formatter
from typing import Any, Self

import msgspec

from coopbci.errors import InputError

ENGLISH = "en"
CATALOGUES = Path(__file__).parent / "locale"
CATALOGUE = "LC_MESSAGES/messages.po"  # in each language's folder
MAX_LETTERS = 4000  # of a message that another machine has sent

_current = ContextVar("language", default=ENGLISH)


class Coded(msgspec.Struct, frozen=True, omit_defaults=True):
    """A message as plain data. With a `plural`, the value `count` chooses between the forms."""

    code: str
    values: "dict[str, int | float | str | Coded]" = {}
    plural: str = ""


class Text(str):
    """A message that keeps its code and values in `coded`. As a string, it is the English.

    A value that is a Text is translated along with it. Any other, such as a name, is left alone.
    """

    coded: Coded

    def __new__(cls, code: str, /, **values: object) -> Self:
        if isinstance(code, cls) and not values:
            return code
        return cls.of(Coded(str(code), {name: _as_data(one) for name, one in values.items()}))

    @classmethod
    def of(cls, coded: Coded, english: str = "") -> Self:
        text = super().__new__(cls, english or _worded(coded, ENGLISH))
        text.coded = coded
        return text

    def format(self, *_unnamed: object, **values: object) -> "Text":
        return Text(self.coded.code, **values)


def _as_data(value: object) -> int | float | str | Coded:
    if isinstance(value, Text):
        return value.coded
    if isinstance(value, Real):  # NumPy's too
        return int(value) if isinstance(value, Integral) else float(value)
    return str(value)


def with_count(singular: str, plural: str, count: int, **values: object) -> Text:
    """Return a message whose form depends on its `count`."""
    data = {name: _as_data(one) for name, one in {"count": count, **values}.items()}
    return Text.of(Coded(singular, data, plural))


def combined(messages: Iterable[str], between: str = " ") -> Text:
    """Return one message made of those that are not empty. Each is translated by itself."""
    parts = {f"part{n}": Text(part) for n, part in enumerate(messages) if part}
    if len(parts) == 1:
        return parts.popitem()[1]
    return Text(between.join(f"{{{name}}}" for name in parts), **parts)


@functools.cache
def available() -> tuple[str, ...]:
    """Return the code of each language, English first."""
    return ENGLISH, *sorted(path.parts[-3] for path in CATALOGUES.glob(f"*/{CATALOGUE}"))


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
    """Return a Text, or a code with no values, in the current language. What is unknown is kept."""
    coded = message.coded if isinstance(message, Text) else Coded(message)
    try:
        return _worded(coded, current()) if current() != ENGLISH else str(message)
    except (KeyError, ValueError, TypeError, OverflowError):  # from a faulty peer
        return str(message)


def in_language(message: str, code: str) -> str:
    with using(code):
        return _(message)


def ngettext(singular: str, plural: str, count: int) -> str:
    return _translations(current()).ngettext(singular, plural, count)


def N_(message: str) -> str:
    """Mark a constant for the catalogues. Filling its placeholders with `format` gives a Text."""
    return Text(message) if "{" in message else message


def decimal(value: float, digits: int) -> str:
    """Return a number with the language's own decimal sign."""
    return f"{value:.{digits}f}".replace(".", _decimal_sign(current()))


def _worded(coded: Coded, language: str) -> str:
    catalogue = _translations(language)
    if coded.plural:
        template = catalogue.ngettext(coded.code, coded.plural, int(str(coded.values["count"])))
    else:  # gettext answers an empty message with the catalogue's header
        template = coded.code and catalogue.gettext(coded.code)
    if not coded.values:
        return template
    values = {
        name: _worded(value, language) if isinstance(value, Coded) else value
        for name, value in coded.values.items()
    }
    return _Filler(_decimal_sign(language)).vformat(template, (), values)[:MAX_LETTERS]


class _Filler(Formatter):
    """Fills plain placeholders only, since a code can come from another machine."""

    def __init__(self, decimal_sign: str) -> None:
        self._decimal_sign = decimal_sign

    def get_field(self, field_name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        return kwargs[field_name], field_name

    def format_field(self, value: object, format_spec: str) -> str:
        if not re.fullmatch(r"[+,]?(\.\d)?[dfg%]?", format_spec):
            raise ValueError(format_spec)
        words = format(value, format_spec)
        return words.replace(".", self._decimal_sign) if isinstance(value, float) else words


@functools.cache
def _translations(code: str) -> gettext.NullTranslations:
    """Compile a catalogue as it is loaded, so that no binary file can be out of date."""
    if code == ENGLISH:
        return gettext.NullTranslations()
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    with (CATALOGUES / code / CATALOGUE).open("rb") as file:
        write_mo(compiled := io.BytesIO(), read_po(file))
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))


@functools.cache
def _decimal_sign(code: str) -> str:
    if code == ENGLISH:
        return "."
    from babel.numbers import get_decimal_symbol

    return get_decimal_symbol(code)
