"""The short cut through a table reads just what the careful way does."""

from unittest import mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import coopbci
from coopbci.files.formats import plain, table

HEADER = "TimeStamp,Alpha_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Battery,Elements"
ODD_CELLS = ["", " 7 ", "nan", "inf", "1_0", "1e3", "−2", "0x10", "1.5f", '"3"', "4,5", "#", "Sum"]
CHANGES = st.lists(
    st.tuples(st.integers(0, 199), st.integers(0, 7), st.sampled_from(ODD_CELLS)), max_size=3
)


def written(path, changes):
    values = np.random.default_rng(0).normal(800, 20, (200, 6)).round(4)
    rows = [[f"{1.7e9 + n / 256:.4f}", *map(str, row)] for n, row in enumerate(values)]
    for row, column, cell in changes:
        rows[row][column : column + 1] = [cell]
    path.write_text("\n".join([HEADER, *map(",".join, rows), ""]), encoding="utf-8")
    return path


def outcome(path):
    try:
        got = coopbci.read(path)
    except coopbci.InputError as error:
        return str(error)
    return got.samples.tobytes(), got.times.tobytes(), got.markers, got.gaps, got.notes


@given(CHANGES)
def test_odd_cells_among_plain_lines_are_read_alike_either_way(tmp_path_factory, changes):
    path = written(tmp_path_factory.mktemp("plain") / "table.csv", changes)
    with mock.patch.object(table, "plain_lines", return_value=None):
        careful = outcome(path)
    assert outcome(path) == careful


def test_a_clean_table_takes_the_short_cut(tmp_path):
    with mock.patch.object(plain.np, "loadtxt", wraps=np.loadtxt) as quick:
        coopbci.read(written(tmp_path / "table.csv", []))
    assert sum(len(call.args[0]) for call in quick.call_args_list) == 200
