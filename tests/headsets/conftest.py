import contextlib
import sys

import pytest

from coopbci.headsets.urls import open_source
from tests.headsets.senders import Phone


class Clock:
    now = 1000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    """The sources' clock. It moves only when the test adds to `now`, however busy the machine."""
    clock = Clock()
    for name, module in list(sys.modules.items()):
        if name.startswith("coopbci.headsets.") and hasattr(module, "monotonic"):
            monkeypatch.setattr(module, "monotonic", clock)
    return clock


@pytest.fixture
def closing():
    """Enters a context that ends with the test."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def opened(closing):
    return lambda url: closing(open_source(url))


@pytest.fixture
def phone(closing):
    """Makes senders to a source's port, each with a UDP socket of its own."""
    return lambda source: closing(Phone(source.url))
