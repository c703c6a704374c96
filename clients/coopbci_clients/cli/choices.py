"""What the host chose on the screen last time, and the option that chooses a language."""

import contextlib
import logging
from pathlib import Path
from typing import Annotated

import msgspec
import platformdirs
import typer

from coopbci import language
from coopbci.errors import InputError
from coopbci.messages import GameChoice
from coopbci.store.documents import load_document, replace_document

logger = logging.getLogger(__name__)

Language = Annotated[
    str | None,
    typer.Option(
        "--language",
        metavar="CODE",
        help=f"What players see and hear: {', '.join(language.available())}. "
        "[default: as chosen last in play, or en]",
    ),
]


class Choices(msgspec.Struct, frozen=True):
    game: GameChoice = GameChoice("gates")
    language: str = language.ENGLISH


def load_choices() -> Choices:
    """Return the usual ones where none can be read: they are soon made again."""
    with contextlib.suppress(InputError):
        choices: Choices = load_document(_path(), Choices, "choices")
        return choices
    return Choices()


def save_choices(choices: Choices) -> None:
    try:
        _path().parent.mkdir(parents=True, exist_ok=True)
        replace_document(_path(), choices)
    except OSError as error:
        logger.warning("The host's choices cannot be kept: %s", error.strerror)


def use_language(code: str | None) -> None:
    """Speak the language that was asked for, or else the one that was chosen last."""
    if code is None:
        chosen = load_choices().language
        code = chosen if chosen in language.available() else language.ENGLISH
    language.use(code.lower())


def _path() -> Path:
    return platformdirs.user_config_path("coopbci", appauthor=False) / "choices.json"
