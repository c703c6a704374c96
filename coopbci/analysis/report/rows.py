"""A summary as one flat table, with a row for each player in each session."""

from collections.abc import Iterator, Mapping
from typing import Any

import msgspec

from coopbci.analysis.rates import Performance, Rate
from coopbci.analysis.report.summary import CalibrationTest, SessionSummary
from coopbci.analysis.selections import SelectionScore
from coopbci.analysis.tables import Row

_RATES = ("thesis", "wolpaw", "no_overlap", "independent")
_CONFUSION = ("relax_as_relax", "relax_as_focus", "focus_as_relax", "focus_as_focus")

COLUMNS = (
    *("session", "player", "decoding", "program", "created", "mode", "simulated", "outcome"),
    *("seconds", "progress", "path_efficiency", "bumps", "team_itr"),
    *("coin_flips_matches", "coin_flips_finished", "role", "kind", "itr", "no_signal"),
    *(f"play_{name}" for name in _CONFUSION),
    *(f"play_{n}" for n in Performance.__struct_fields__ if n not in ("confusion", *_RATES)),
    *(f"play_{rate}_{name}" for rate in _RATES for name in Rate.__struct_fields__),
    *(f"calibration_{name}" for name in CalibrationTest.__struct_fields__),
    *(f"selections_{name}" for name in SelectionScore.__struct_fields__),
)


def rows_of(summary: SessionSummary) -> Iterator[Row]:
    """`decoding` is "live", or names a what-if. A column's name is its path in the JSON."""
    session = _flat(msgspec.to_builtins(summary))
    session["coin_flips_finished"] = summary.coin_flips.finished if summary.coin_flips else None
    if not summary.players:
        yield session
    for player in summary.players:
        own = _flat(msgspec.to_builtins(player))
        yield {**session, **own, "player": player.name, "decoding": "live"}
        for other in player.what_if:
            known = {"session": summary.session, "player": player.name, "decoding": other.change}
            yield {**known, **_flat(msgspec.to_builtins(other))}


def _flat(fields: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in fields.items():
        if key == "confusion":
            flat |= _flat(dict(zip(_CONFUSION, [*value[0], *value[1]], strict=True)), prefix)
        elif isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}_")
        else:
            flat[prefix + key] = value
    return flat
