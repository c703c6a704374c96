"""Read a user's settings files and courses, which are TOML."""

import re
import tomllib
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

from coopbci.errors import InputError, suggest
from coopbci.files.text import read_text
from coopbci.game.rules import check_game, roles_of
from coopbci.settings import calibration, decoder, tasks
from coopbci.settings.base import S, Settings, check, over_preset, shown, spelt_as
from coopbci.settings.game import (
    BUILT_IN_GAMES,
    TRAIL_KEYS,
    Course,
    GameSettings,
    game_names,
    with_game_named,
)
from coopbci.settings.session import SessionSettings
from coopbci.settings.tasks import ASK_PRESETS, DRIVE_PRESETS, AskSettings, DriveSettings

COURSES = Path(__file__).parent / "courses"
FILE_KEYS = ("profile", "phrases", "words", "logo")
PRESETS: dict[type[Settings], Mapping[str, Settings]] = {
    AskSettings: ASK_PRESETS,
    calibration.CalibrationSettings: calibration.PRESETS,
    DriveSettings: DRIVE_PRESETS,
    tasks.TaskSettings: tasks.PRESETS,
}

MAX_TOML_CHARACTERS = 2**20
MAX_LINE_CHARACTERS = 10_000

_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
# Python refuses to read or print such a number, and does not say where it stands.
_LONG_NUMBER = re.compile(r"""(?:[^#"']|"[^"]*"|'[^']*')*?[\da-fA-F_]{300}""")
_PATH_ADVICE = "In a path, write / for \\, or put the path in 'single quotes'."
# "C:\temp\new" is valid TOML, but holds a tab and a line break.
_WINDOWS_PATH = re.compile(r'[^#\']*=\s*"(?:[A-Za-z]:|\.\.?|[^"\\]*(?=\\[^"]*\.\w+"))\\[bfnrt]')
_ADVICE = (
    (r"[“”„‘’]", 'Use straight quotes: "like this".'),  # noqa: RUF001
    (r"\xa0", "Type the spaces again: one is a no-break space."),
    (r'"[^"]*\\', _PATH_ADVICE),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point: 0.5."),
    (r"=\s*[-+]?(?:\.\d|0\d)", "Start a number with a single digit: 0.5, or 7."),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*(?:#|$)", "Write true or false, in small letters."),
    (r"=\s*[-+]?[\d.]+\s*[^\W\d]+\s*(?:#|$)", "Write the number without a unit."),
    (r"=\s*(?:#|$)", "Give it a value, or remove the line."),
    (r"=\s*\[?\s*[^\W\d]", 'Put text in quotes: "like this".'),
    (r"^\s*[\w.-]+\s*:", "Write = between a key and its value."),
)


def load_settings(path: Path | None, **changes: Mapping[str, Any]) -> SessionSettings:
    """Return the settings of a game, as `load_settings_of` does."""
    settings = load_settings_of(SessionSettings, path, **changes)
    for condition in ("", *settings.conditions):
        played = settings.under(condition)
        if condition or played.game.game not in BUILT_IN_GAMES:
            check_game(played.game, course_in(settings, condition))
        if played.decoder.method == "estimator" and not settings.recording.raw_eeg:
            raise InputError(
                f"{path or 'settings'}: the profiles of the decoder {played.decoder.preset!r} hold "
                "the EEG of calibration, which raw_eeg = false forbids. Change one of the two."
            )
    for player in settings.players:
        if player.role not in (None, *roles_of(settings.game)):
            raise InputError(
                f"{path or 'settings'}: this game has no role "
                f"{player.role!r}. Choose from: {', '.join(roles_of(settings.game))}."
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
    plan = values.get("calibration")
    if isinstance(plan, dict) and plan.get("preset", "default") == "default":
        settle = plan.get("settle_seconds")
        if (
            isinstance(settle, int | float)
            and settle > calibration.CalibrationSettings().block_seconds - 2
        ):
            plan.setdefault("block_seconds", calibration.LONG_BLOCKS.block_seconds)
    if kind is SessionSettings:
        _complete_conditions(values, path.parent if path else Path(), where)
    if kind is SessionSettings and isinstance(game := values.get("game"), dict):
        _look_up_names(game, where)
        values["game"] = with_game_named(game)
    defaults = kind()
    for key, table in values.items():
        if isinstance(table, dict) and "preset" in table:
            values[key] = _with_preset(
                type(getattr(defaults, key, None)), table, f"{where}: {key}."
            )
    return check(kind, _with_preset(kind, values, f"{where}: "), where)


def _complete_conditions(values: dict[str, Any], folder: Path, where: str) -> None:
    """Lay the keys of each of a study's conditions over the [game] and [decoder] tables."""
    study, game, shared = (values.get(key, {}) for key in ("study", "game", "decoder"))
    conditions = study.get("conditions") if isinstance(study, dict) else None
    if not isinstance(conditions, list) or not all(
        isinstance(table, dict) for table in (game, shared, *conditions)
    ):
        return  # `check` says what is wrong
    if any(one.keys() & TRAIL_KEYS and "game" not in one for one in conditions):
        values["game"] = game = {"game": "trail"} | game  # for all, or the games would differ too
    for number, keys in enumerate(conditions):
        own = {key: keys.pop(key) for key in ("name", "solo") if key in keys}
        place = f"{where}: condition {shown(own.get('name', number + 1))}"
        if keys.get("wait_for_players") == 1:
            own.setdefault("solo", True)
        differing = keys.pop("decoder", {})
        differing = differing if isinstance(differing, dict) else {"preset": differing}
        _find_beside(folder, {"game": keys})
        played = with_game_named(game) | keys
        _look_up_names(played, place)
        name = check(GameSettings, played, place).game
        unused = {"trail": ("level", "coach"), "gates": TRAIL_KEYS, "together": TRAIL_KEYS}
        if idle := [key for key in keys if key in unused.get(name, ())]:
            raise InputError(f"{place}: {idle[0]} changes nothing in {name}. Name another game.")
        chosen = _with_preset(decoder.DecoderSettings, shared | differing, f"{place}: decoder.")
        conditions[number] = own | {"game": played, "decoder": chosen}


def _look_up_names(game: dict[str, Any], where: str) -> None:
    """Put right the spelling of the course and the game, and refuse a game that is not here."""
    if isinstance(game.get("course"), str):
        game["course"] = spelt_as((file.stem for file in COURSES.glob("*.toml")), game["course"])
    if not isinstance(name := game.get("game"), str):
        return
    known = BUILT_IN_GAMES if spelt_as(BUILT_IN_GAMES, name) in BUILT_IN_GAMES else game_names()
    game["game"] = spelt_as(known, name)
    if game["game"] not in known:
        raise InputError(f"{where}: game.game cannot be {shown(name)}. {suggest(name, known)}")


def _with_preset(kind: type, values: dict[str, Any], where: str) -> dict[str, Any]:
    try:
        if kind is decoder.DecoderSettings:
            return over_preset(decoder.presets_for(values), values)
        return over_preset(PRESETS[kind], values) if kind in PRESETS else values
    except InputError as error:
        raise InputError(f"{where}preset: {error}") from None


def _find_beside(folder: Path, values: dict[str, Any]) -> None:
    game, players = values.get("game"), values.get("players")
    if isinstance(game, dict) and str(game.get("course")).endswith(".toml"):
        game["course"] = str(folder / game["course"])
    for table in (values, values.get("kiosk"), *(players if isinstance(players, list) else ())):
        for key in FILE_KEYS:
            if isinstance(table, dict) and isinstance(name := table.get(key), str) and name:
                table[key] = str(folder / name)


def course_in(settings: SessionSettings, condition: str) -> Course:
    """Return a condition's course. Its control does not change what a course's name stands for."""
    return load_course(settings.under(condition).game, steps=_goes_one_way(settings.game))


def _goes_one_way(game: GameSettings) -> bool:
    return (game.control, game.direction) == ("cartesian", "one-way")


def load_course(game: GameSettings, *, steps: bool | None = None) -> Course:
    """Return the course that `game` names, if it can be finished with that control.

    With `steps`, as is usual under one-way Cartesian control, a name stands for its staircase.
    """
    if game.game in ("gates", "together"):  # they lay out their own field
        game, steps = GameSettings(), False
    one_way_axes = _goes_one_way(game)
    built_in = {path.stem: path for path in sorted(COURSES.glob("*.toml"))}
    if one_way_axes if steps is None else steps:
        built_in |= {
            name.removesuffix("-steps"): path
            for name, path in built_in.items()
            if name.endswith("-steps")
        }
    path = built_in.get(game.course, Path(game.course))
    if path.suffix != ".toml":
        raise InputError(
            f"There is no course {game.course!r}. {suggest(game.course, built_in)} "
            "Your own is a file that ends in .toml."
        )
    course = check(Course, read_toml(path), str(path))
    goes_back = any(b[0] < a[0] or b[1] < a[1] for a, b in pairwise(course.centre_line))
    if goes_back and one_way_axes:
        raise InputError(
            f"The {course.name} course goes left or down, which one-way Cartesian control cannot. "
            'Set direction = "reversing".'
        )
    return course


def read_toml(path: Path) -> dict[str, Any]:
    """Return the file's tables, to be given to `settings.base.check`."""
    text = read_text(path)
    lines = text.split("\n")
    if len(text) > MAX_TOML_CHARACTERS:
        raise InputError(f"{path} is too large for settings. Check that it is the right file.")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}, line {number}: {line.strip()[:60]}…\n"
                "That is too large for settings. Shorten it, or check that it is the right file."
            )
        if _LONG_NUMBER.match(line):
            raise InputError(
                f"{path}, line {number}: {line.strip()[:60]}…\n"
                "That is a number of far too many digits. Shorten it."
            )
        if _WINDOWS_PATH.match(line):
            raise InputError(f"{path}, line {number}: {line.strip()[:60]}\n{_PATH_ADVICE}")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_explained(path, lines, str(error))) from None


def _explained(path: Path, lines: list[str], complaint: str) -> str:
    place = _PLACE.search(complaint)
    fault = _PLACE.sub("", complaint)[:100]
    if not place or not place[1]:
        return f"{path} is not valid TOML: {fault}. Check that each quote and bracket is closed."
    line = lines[int(place[1]) - 1]
    if fault.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        advice = "That is set twice; remove one."
    else:
        known = (text for pattern, text in _ADVICE if re.search(pattern, line[:200]))
        advice = next(known, f"That is not valid TOML: {fault}.")
    return f"{path}, line {place[1]}: {line.strip()[:60]}\n{advice}"
