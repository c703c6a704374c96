"""No bytes crash or hang a reader: the outcome is a usable recording or a short message."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coopbci import InputError, read
from coopbci.files.settings import load_settings
from coopbci.files.text import read_text
from tests.files import made_up
from tests.files.seeds import BINARY, TABLES

SEEDS = TABLES | BINARY
SESSION = b'[game]\nrules = "free"\n[decoder]\nalpha = [9, 13]\n[[players]]\nname = "A"\n'
WORDS = [
    *("", "0", "-1", "1.5", "1,5", "1e308", "-1e308", "1e-320", "nan", "inf", "9" * 30, "1.7e9"),
    *("TP9", "time", "Marker", "C3 (V)", "ms", "/eeg", "%Sample Rate = 0", "OpenBCI", "²", "٣"),
    *("12:00:01.5", "0000-00-00 99:99:99", "2024-01-31 12:00:00", '"', "\0", "\n", "\r", ";", ","),
]
PIECES = st.binary(max_size=8) | st.sampled_from([b"\xff" * 4, *(w.encode() for w in WORDS)])
EDITS = st.lists(st.tuples(st.integers(0, 1600), PIECES, st.booleans()), min_size=1, max_size=4)


def damaged(content, edits):
    for place, piece, overwrite in edits:
        place %= len(content) + 1
        content = content[:place] + piece + content[place + overwrite * len(piece) :]
    return content


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("bytes") / "file"


def check_outcome(path, content, rate=None):
    path.write_bytes(content)
    try:
        recording = read(path, rate=rate)
    except InputError as error:
        message = str(error)
    else:
        rows = len(recording.samples)
        assert rows
        assert not np.isinf(recording.samples).any()
        assert all(0 <= m.sample < rows and 0 <= m.seconds < np.inf for m in recording.markers)
        assert all(0 < gap.sample < rows and 0 <= gap.seconds < np.inf for gap in recording.gaps)
        assert recording.times is None or len(recording.times) == rows
        return
    assert len(message.splitlines()) <= 2
    assert len(message) < 600


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_files(path, kind):
    path.write_bytes(SEEDS[kind])
    assert len(read(path).samples) >= 9

    @given(EDITS, st.none() | st.integers(0, len(SEEDS[kind])))
    def check(edits, length):
        check_outcome(path, damaged(SEEDS[kind], edits)[:length])

    check()


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.sampled_from(WORDS), max_size=5), max_size=12),
    st.sampled_from(",;\t "),
    st.sampled_from([None, 256]),
)
def test_tables_of_awkward_cells(path, rows, separator, rate):
    check_outcome(path, "\n".join(map(separator.join, rows)).encode(), rate)


@given(st.lists(st.floats(), min_size=2, max_size=30), st.sampled_from(["time", "timestamps"]))
def test_any_numbers_as_times(path, times, name):
    header, rows = [name, "C3", "sender_time", "marker"], len(times)
    text = made_up.table(header, map(repr, times), map(repr, times), [0] * rows, [""] * rows)
    check_outcome(path, text.encode())


@given(st.binary(max_size=300))
def test_any_bytes(path, content):
    check_outcome(path, content)
    with contextlib.suppress(InputError):
        assert read_text(path).encode().decode().count("\r") == 0


@given(EDITS)
def test_damaged_settings(path, edits):
    path.write_bytes(damaged(SESSION, edits))
    with contextlib.suppress(InputError):
        assert np.isfinite(load_settings(path).decoder.alpha).all()


@pytest.mark.timeout(60)
@pytest.mark.parametrize("piece", ["1", "1 ", "1,", "a", "eeg ", "(", '"', ":", "1:1", "/a", "\n"])
def test_long_repetitions_do_not_hang(path, piece):
    long = piece * 20_000
    check_outcome(path, f"rate {long}\ntime,{long}\n{long},{long}\n1,2\n".encode())
    with contextlib.suppress(InputError):
        load_settings(path)
