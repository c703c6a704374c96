"""Session files and courses."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from coopbci.errors import InputError, suggest
from coopbci.files.toml import read_toml
from coopbci.settings import calibration, decoder
from coopbci.settings.base import Settings, check, over_preset
from coopbci.settings.game import Course, GameSettings
from coopbci.settings.session import SessionSettings

COURSES = Path(__file__).parent / "courses"
PRESETS: dict[str, Mapping[str, Settings]] = {
    "decoder": decoder.PRESETS,
    "calibration": calibration.PRESETS,
}


def load_settings(path: Path | None, **changes: Mapping[str, Any]) -> SessionSettings:
    """Return a session file, or the defaults, with `changes` by table. None changes nothing.

    A course or profile that the file names is looked for beside the file.
    """
    where = str(path or "settings")
    tables = read_toml(path) if path else {}
    for name in {*changes, *PRESETS}:
        table = tables.get(name, {})
        if isinstance(table, dict):
            table |= {k: v for k, v in changes.get(name, {}).items() if v is not None}
            try:
                tables[name] = over_preset(PRESETS[name], table) if name in PRESETS else table
            except InputError as error:
                raise InputError(f"{where}: {name}.preset: {error}") from None
    settings = check(SessionSettings, tables, where)
    for player in settings.players:
        if player.role not in (None, *settings.game.roles):
            raise InputError(
                f"{where}: {settings.game.control} control has no role {player.role!r}. "
                f"Choose from: {', '.join(settings.game.roles)}."
            )
    if path is None:
        return settings
    game = settings.game
    if game.course.endswith(".toml") and not changes.get("game", {}).get("course"):
        game = replace(game, course=str(path.parent / game.course))
    players = tuple(
        replace(player, profile=str(path.parent / player.profile)) if player.profile else player
        for player in settings.players
    )
    return replace(settings, game=game, players=players)


def load_course(game: GameSettings) -> Course:
    """Return the course that `game` names, if it can be finished with that control."""
    built_in = {path.stem: path for path in sorted(COURSES.glob("*.toml"))}
    path = built_in.get(game.course, Path(game.course))
    if path.suffix != ".toml":
        raise InputError(
            f"There is no course {game.course!r}. {suggest(game.course, built_in)} "
            "Your own is a file that ends in .toml."
        )
    course = check(Course, read_toml(path), str(path))
    goes_back = any(b[0] < a[0] or b[1] < a[1] for a, b in pairwise(course.centre_line))
    if goes_back and (game.control, game.direction) == ("cartesian", "one-way"):
        raise InputError(
            f"The {course.name} course goes left or down, which one-way Cartesian control cannot. "
            'Set direction = "reversing".'
        )
    return course
