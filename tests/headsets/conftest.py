import contextlib
import importlib
import pkgutil

import pytest

from coopbci import headsets
from coopbci.headsets.urls import open_source
from tests.headsets.senders import Cable, Phone


class Clock:
    now = 1000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    """The sources' clock. It moves only when the test adds to `now`, however busy the machine."""
    clock = Clock()
    for found in pkgutil.walk_packages(headsets.__path__, "coopbci.headsets."):
        if hasattr(module := importlib.import_module(found.name), "monotonic"):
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


@pytest.fixture
def cable(tmp_path, closing):
    return closing(contextlib.closing(Cable(tmp_path)))
