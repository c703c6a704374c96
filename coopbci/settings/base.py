"""What all settings have in common."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

import msgspec

from coopbci.errors import InputError, suggest
from coopbci.settings.mistakes import explain, not_finite

Seconds = Annotated[float, msgspec.Meta(gt=0, le=86_400)]


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of a settings file. A misspelt key is an error, not a silent default."""


S = TypeVar("S", bound=Settings)


def check(kind: type[S], values: Mapping[str, Any], where: str) -> S:
    """Return `values` as settings of `kind`. An error starts with `where` and names the key."""
    try:
        settings = msgspec.convert(values, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{where}: {explain(str(error), kind, values)}") from None
    if key := next(not_finite(values), None):
        raise InputError(f"{where}: {key} must be a number, not nan or inf.")
    return settings


def over_preset(presets: Mapping[str, Settings], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return `values` laid over the preset that their `preset` key names, table by table."""
    name = str(values.get("preset", "default"))
    if name not in presets:
        raise InputError(f"There is no preset {name!r}. {suggest(name, presets)}")
    merged: dict[str, Any] = msgspec.to_builtins(presets[name])
    for key, value in values.items():
        tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if tables else value
    return merged
