"""What all settings have in common, and how a mistake in them is explained."""

import json
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import inspect as types

from coopbci.errors import InputError, suggest

Seconds = Annotated[float, msgspec.Meta(gt=0, le=86_400)]

_STEP = re.compile(r"\.([^.\[]+)|\[(\d+|\.\.\.)\]")
_UNKNOWN = re.compile(r"Object contains unknown field `(.*)`", re.DOTALL)
_MISSING = re.compile(r"Object missing required field `(.*)`")
_OF_TYPE = ("Expected `", "Invalid enum value", "Invalid value", "Number out of range")
_LISTS = (types.ListType, types.VarTupleType, types.SetType, types.FrozenSetType)


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of a settings file. A misspelt key is an error, not a silent default."""


S = TypeVar("S", bound=Settings)


def check(kind: type[S], values: Mapping[str, Any], where: str) -> S:
    """Return `values` as settings of `kind`. An error starts with `where` and names the key."""
    values = _as_meant(types.type_info(kind), values)
    try:
        settings = msgspec.convert(values, kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{where}: {explain(str(error), kind, values)}") from None
    if key := next(_not_finite(msgspec.to_builtins(settings)), None):
        raise InputError(f"{where}: {key} must be a number, not nan or inf.")
    return settings


def over_preset(presets: Mapping[str, Settings], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return `values` laid over the preset that their `preset` key names, table by table."""
    name = spelt_as(presets, str(values.get("preset", "default")))
    if name not in presets:
        raise InputError(f"There is no preset {name!r}. {suggest(name, presets)}")
    merged: dict[str, Any] = msgspec.to_builtins(presets[name])
    for key, value in values.items():
        tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | value if tables else value
    return merged | ({"preset": name} if "preset" in values else {})


def spelt_as(choices: Iterable[str], text: str) -> str:
    """Return the choice that `text` is in other letters or with spaces around, or else `text`."""
    plain = unicodedata.normalize("NFKC", text).strip().casefold()
    return next((choice for choice in choices if choice.casefold() == plain), text)


def explain(complaint: str, kind: type, values: Mapping[str, Any]) -> str:
    """Return the full key that `complaint` is about, what is wrong, and what would be right."""
    fault, _, path = complaint.rpartition(" - at `$")
    if not fault or not path.endswith("`"):
        fault, path = complaint, ""
    root = types.type_info(kind)
    expected, value, key = _follow(root, values, path.rstrip("`"))
    if isinstance(expected, types.StructType):
        names = [field.encode_name for field in expected.fields]
        if unknown := _UNKNOWN.fullmatch(fault):
            advice = _home_of(unknown[1], root) or suggest(unknown[1], names)
            return f"there is no key {_child(key, unknown[1][:60])!r}. {advice}"
        if missing := _MISSING.fullmatch(fault):
            return f"the key {_child(key, missing[1])!r} is missing. Add it."
    if expected is None or not fault.startswith(_OF_TYPE):
        return f"{key}: {fault.rstrip('.')}." if key else f"{fault.rstrip('.')}."
    if choices := _choices(expected):
        return f"{key} cannot be {shown(value)}. {suggest(str(value), choices)}"
    return f"{key} must be {_wanted(expected, key)}, not {shown(value)}."


def _not_finite(value: object, key: str = "") -> Iterator[str]:
    """Yield the full key of each nan and inf."""
    if isinstance(value, float) and not math.isfinite(value):
        yield key
    elif isinstance(value, Mapping):
        for name, item in value.items():
            yield from _not_finite(item, _child(key, name))
    elif isinstance(value, list | tuple):
        for number, item in enumerate(value, 1):
            yield from _not_finite(item, f"{key}[{number}]")


def _as_meant(expected: types.Type, value: Any) -> Any:
    """Return `value` with its choices in the right letters, and no spaces around its numbers."""
    match _bare(expected), value:
        case types.StructType() as table, Mapping():
            fields = {field.encode_name: field.type for field in table.fields}
            return {k: _as_meant(fields[k], v) if k in fields else v for k, v in value.items()}
        case types.TupleType() as fixed, list() | tuple() if len(value) == len(fixed.item_types):
            return list(map(_as_meant, fixed.item_types, value))
        case types.CollectionType() as many, list() | tuple():
            return [_as_meant(many.item_type, item) for item in value]
        case types.FloatType() | types.IntType() | types.BoolType(), str():
            return value.strip()
        case types.LiteralType() | types.EnumType() as choice, str():
            return spelt_as(_choices(choice), value)
    return value


def _child(key: str, name: str) -> str:
    return f"{key}.{name}" if key else name


def _follow(root: types.Type, values: Any, path: str) -> tuple[types.Type | None, Any, str]:
    """Return the type, the value and the key at `path`. Keys count the items of a list from 1."""
    expected, value, key = _bare(root), values, ""
    for name, index in _STEP.findall(path):
        if name and isinstance(expected, types.StructType) and isinstance(value, Mapping):
            fields = {field.encode_name: field.type for field in expected.fields}
            if name not in fields:
                return None, value, _child(key, name)
            expected, value, key = _bare(fields[name]), value[name], _child(key, name)
        elif index.isdigit() and isinstance(expected, (*_LISTS, types.TupleType)):
            at = int(index)
            if isinstance(expected, types.TupleType):
                item = expected.item_types[at]
            else:
                item = expected.item_type
            expected, value, key = _bare(item), list(value)[at], f"{key}[{at + 1}]"
        else:
            return None, value, key
    return expected, value, key


def _bare(expected: types.Type) -> types.Type:
    """Look through notes on a type, and through `| None`, which TOML cannot write."""
    if isinstance(expected, types.Metadata):
        return _bare(expected.type)
    if isinstance(expected, types.UnionType):
        others = [each for each in expected.types if not isinstance(each, types.NoneType)]
        return _bare(others[0]) if len(others) == 1 else expected
    return expected


def _home_of(name: str, root: types.Type) -> str:
    """Say where a key belongs that was put in the wrong table."""
    homes = []
    for table in root.fields if isinstance(root, types.StructType) else ():
        inner, heading = _bare(table.type), f"[{table.encode_name}]"
        if isinstance(inner, _LISTS):
            inner, heading = _bare(inner.item_type), f"[{heading}]"
        if isinstance(inner, types.StructType) and name in (f.encode_name for f in inner.fields):
            homes.append(heading)
    return f"It belongs under {' or '.join(homes)}." if homes else ""


def _choices(expected: types.Type) -> list[str]:
    if isinstance(expected, types.LiteralType):
        return [str(value) for value in expected.values]
    if isinstance(expected, types.EnumType):
        return [str(member.value) for member in expected.cls]
    return []


def _wanted(expected: types.Type, key: str) -> str:
    match _bare(expected):
        case types.BoolType():
            return "true or false, without quotes"
        case types.IntType() | types.FloatType() as number:
            kind = "a whole number" if isinstance(number, types.IntType) else "a number"
            words = ("above", "at least", "below", "at most")
            limits = zip(words, (number.gt, number.ge, number.lt, number.le), strict=True)
            bounds = " and ".join(f"{word} {x:g}" for word, x in limits if x is not None)
            return f"{kind} ({bounds})" if bounds else kind
        case types.StrType() as text:
            return "text in quotes" + _length(text.min_length, text.max_length, "characters")
        case types.TupleType() as fixed:
            return f"a list of {len(fixed.item_types)} values in square brackets"
        case types.CollectionType() as many:
            tables = isinstance(_bare(many.item_type), types.StructType)
            kind = f"tables, each headed [[{key}]]" if tables else "a list in square brackets"
            return kind + _length(many.min_length, many.max_length, "items")
        case types.UnionType() as union:
            known = [each for each in union.types if not isinstance(each, types.NoneType)]
            return " or ".join(dict.fromkeys(_wanted(each, key) for each in known))
        case types.StructType() | types.DictType():
            return f"a table, headed [{key}]"
        case other:
            return " or ".join(map(repr, _choices(other))) or "of another kind"


def _length(least: int | None, most: int | None, things: str) -> str:
    if most is None:
        return f" (at least {least} {things})" if least else ""
    return f" ({least} to {most} {things})" if least else f" (at most {most} {things})"


def shown(value: object) -> str:
    """Return a value much as TOML spells it."""
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, int) and abs(value) > 10**40:
        return "such a large number"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
    return text if len(text) <= 50 else text[:50] + "…"
