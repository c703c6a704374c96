"""Settings files and courses."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

from coopbci.errors import InputError, suggest
from coopbci.files.toml import read_toml
from coopbci.settings import ask, calibration, decoder, drive, tasks
from coopbci.settings.base import S, Settings, check, over_preset
from coopbci.settings.game import Course, GameSettings
from coopbci.settings.session import SessionSettings

COURSES = Path(__file__).parent / "courses"
FILE_KEYS = ("profile", "phrases", "words")
PRESETS: dict[type[Settings], Mapping[str, Settings]] = {
    ask.AskSettings: ask.PRESETS,
    calibration.CalibrationSettings: calibration.PRESETS,
    decoder.DecoderSettings: decoder.PRESETS,
    drive.DriveSettings: drive.PRESETS,
    tasks.TaskSettings: tasks.PRESETS,
}


def load_settings(path: Path | None, **changes: Mapping[str, Any]) -> SessionSettings:
    """Return the settings of a game, as `load_settings_of` does."""
    settings = load_settings_of(SessionSettings, path, **changes)
    for player in settings.players:
        if player.role not in (None, *settings.game.roles):
            raise InputError(
                f"{path or 'settings'}: {settings.game.control} control has no role "
                f"{player.role!r}. Choose from: {', '.join(settings.game.roles)}."
            )
    return settings


def load_settings_of(kind: type[S], path: Path | None, **changes: object) -> S:
    """Lay `changes` over the file, and both over their presets. None changes nothing.

    A file that the settings file names is looked for beside it.
    """
    where = str(path or "settings")
    values = read_toml(path) if path else {}
    if path:
        _find_beside(path.parent, values)
    for key, change in changes.items():
        if not isinstance(change, Mapping):
            values |= {} if change is None else {key: change}
        elif isinstance(table := values.setdefault(key, {}), dict):
            table |= {name: value for name, value in change.items() if value is not None}
    defaults = kind()
    for key, table in values.items():
        if isinstance(table, dict) and "preset" in table:
            values[key] = _with_preset(
                type(getattr(defaults, key, None)), table, f"{where}: {key}."
            )
    return check(kind, _with_preset(kind, values, f"{where}: "), where)


def _with_preset(kind: type, values: dict[str, Any], where: str) -> dict[str, Any]:
    try:
        return over_preset(PRESETS[kind], values) if kind in PRESETS else values
    except InputError as error:
        raise InputError(f"{where}preset: {error}") from None


def _find_beside(folder: Path, values: dict[str, Any]) -> None:
    game, players = values.get("game"), values.get("players")
    if isinstance(game, dict) and str(game.get("course")).endswith(".toml"):
        game["course"] = str(folder / game["course"])
    for table in (values, *(players if isinstance(players, list) else ())):
        for key in FILE_KEYS:
            if isinstance(table, dict) and isinstance(name := table.get(key), str) and name:
                table[key] = str(folder / name)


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
