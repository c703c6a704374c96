"""Read a user's TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from coopbci.errors import InputError


def read_toml(path: Path) -> dict[str, Any]:
    """Return the file's tables, to be given to `settings.base.check`."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
