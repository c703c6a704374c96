import contextlib

import pytest

from coopbci.headsets.urls import open_source
from tests.headsets.senders import Cable, Phone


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
