import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci import messages as msg
from coopbci.errors import PeerError

GOOD = {"type": "decision", "player": "a", "state": "focus", "sequence": 1, "stamp": 2.0}


def test_unknown_fields_are_ignored():
    assert msg.decode(json.dumps(GOOD | {"later": 1}).encode(), msg.TO_SERVER).state == "focus"


@pytest.mark.parametrize(
    "change",
    [
        {"score": float("nan")},
        {"score": 1e300},
        {"stamp": float("inf")},
        {"state": "fly"},
        {"match": "../up"},
        {"match": "main\n"},
        {"version": 2},
        {"type": "state"},
        {"type": "hello", "player": "\x1b[2J"},
    ],
)
def test_a_bad_field_is_the_peers_error(change):
    with pytest.raises(PeerError):
        msg.decode(json.dumps(GOOD | change).encode(), msg.TO_SERVER)


@given(st.binary(max_size=8), st.integers(0, 80))
def test_no_bytes_raise_anything_else(noise, at):
    good = json.dumps(GOOD).encode()
    with contextlib.suppress(PeerError):
        assert msg.decode(good[:at] + noise + good[at:], msg.TO_SERVER).version == 1
