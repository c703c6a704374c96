"""Call another project's parser on bytes that may be damaged."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from coopbci.errors import InputError


@contextmanager
def parsing(kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Turn whatever the parser raises into a message, and yield the list of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except InputError:
            raise
        except Exception as error:  # these parsers name no errors of their own
            detail = " ".join(str(error).split())[:80] or type(error).__name__
            raise InputError(
                f"it is a damaged {kind} file ({detail}). Copy or export it again."
            ) from None
