"""Bring the catalogues up to date with the source: `python -m coopbci.catalogues [CODE]...`

Each CODE starts a catalogue for a new language. docs/languages.md says what to do next.
"""

import ast
import re
import sys
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages.catalog import Catalog, Message
from babel.messages.extract import extract_from_file
from babel.messages.pofile import generate_po, read_po

from coopbci.errors import InputError
from coopbci.language import CATALOGUES, ENGLISH, available

PACKAGES = ("coopbci", "coopbci_clients")
MARKS = {
    "_": 1,
    "N_": 1,
    "Text": 1,
    "ngettext": 2,
    "with_count": 2,
}
"""The functions that mark a message, and how many of their arguments are its forms."""

MessageId = str | tuple[str, ...]


def extracted() -> dict[MessageId, list[str]]:
    """Return each marked message, with the files that hold it."""
    found: dict[MessageId, list[str]] = {}
    for package in PACKAGES:
        spec = find_spec(package)
        assert spec
        assert spec.origin
        folder = Path(spec.origin).parent
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.html")], key=Path.as_posix):
            for message in _in_python(path) if path.suffix == ".py" else _in_template(path):
                found.setdefault(message, []).append(path.relative_to(folder.parent).as_posix())
    return found


def _in_python(path: Path) -> Iterator[MessageId]:
    """Babel's own reader misses a mark inside an f-string."""
    calls = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        if isinstance(call.func, ast.Name) and call.func.id in MARKS:
            given = call.args[: MARKS[call.func.id]]
            forms = tuple(str(one.value) for one in given if isinstance(one, ast.Constant))
            if forms and re.search(r"[^\W\d]", re.sub(r"\{.*?\}", "", forms[0])):  # it has words
                yield forms if len(forms) > 1 else forms[0]


def _in_template(path: Path) -> Iterator[MessageId]:
    found = extract_from_file("jinja2.ext:babel_extract", path, options={"silent": "false"})
    return (message for _line, message, *_rest in found)


def updated(path: Path, messages: dict[MessageId, list[str]]) -> str:
    """Return the text of a catalogue with just these `messages`, and the translations it has."""
    old = Catalog(locale=path.stem, header_comment="")
    if path.exists():
        with path.open("rb") as file:
            old = read_po(file)
    new = Catalog(locale=path.stem, header_comment=old.header_comment, fuzzy=False)
    new.mime_headers = [("Plural-Forms", old.plural_forms)]  # Babel's differ between its releases
    for english, files in messages.items():
        empty = "" if isinstance(english, str) else ("",) * new.num_plurals
        known = old.get(english if isinstance(english, str) else english[0])
        if known is None or known.pluralizable == isinstance(english, str):
            known = Message(english, empty)
        message = new.add(english, known.string, [(name, 0) for name in files])
        message.user_comments = known.user_comments
        # Babel takes the % of {share:.0%} for another kind of placeholder.
        message.flags = (message.flags - {"python-format"}) | (known.flags & {"fuzzy"})
    body = generate_po(new, width=100, omit_header=True, include_lineno=False)
    return "".join([*_header(new), *body]).rstrip() + "\n"


def _header(catalogue: Catalog) -> Iterator[str]:
    """Babel's own holds dates, which would change with every run."""
    if catalogue.header_comment:
        yield catalogue.header_comment + "\n"
    yield 'msgid ""\nmsgstr ""\n'
    yield f'"Language: {catalogue.locale_identifier}\\n"\n'
    yield f'"Plural-Forms: {catalogue.plural_forms}\\n"\n'
    yield '"Content-Type: text/plain; charset=utf-8\\n"\n\n'


def check_code(code: str) -> str:
    try:
        if code != ENGLISH and Locale.parse(code).language == code:
            return code
    except (UnknownLocaleError, ValueError):
        pass
    raise InputError(f"{code!r} is not the code of a language to translate into, such as fr.")


def update(new_codes: Sequence[str], folder: Path = CATALOGUES) -> None:
    codes = {*map(check_code, new_codes), *available()} - {ENGLISH}
    messages = extracted()
    for path in (folder / f"{code}.po" for code in sorted(codes)):
        path.write_text(updated(path, messages), "utf-8", newline="\n")
        with path.open("rb") as file:
            todo = sum(not is_translated(message) for message in read_po(file) if message.id)
        print(f"{path}: {todo} of {len(messages)} messages are still to translate.")


def is_translated(message: Message) -> bool:
    forms = message.string if isinstance(message.string, tuple | list) else [message.string]
    return all(forms) and not message.fuzzy


if __name__ == "__main__":
    try:
        update(sys.argv[1:])
    except InputError as error:
        sys.exit(str(error))
