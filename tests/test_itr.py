import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.itr import mutual_information, thesis_itr, wolpaw_bits

THESIS_PEOPLE = {
    2: (15.38, 0.7612),
    3: (16.24, 0.7200),
    4: (8.55, 1.1576),
    6: (25.21, 0.3708),
    7: (24.36, 0.3980),
}


@pytest.mark.parametrize("person", THESIS_PEOPLE)
def test_the_thesis_itr_follows_from_its_lda_error(person):
    error, published = THESIS_PEOPLE[person]
    confusion = [[100 - error, error], [error, 100 - error]]
    assert thesis_itr(confusion) == pytest.approx(published, abs=0.0005)


def test_one_state_or_too_little_gives_no_number():
    assert thesis_itr([[500, 20], [0, 0]]) is None
    assert thesis_itr([[1, 0], [0, 1]]) is None


def test_an_inverted_decoder_transfers_nothing():
    assert thesis_itr([[0, 50], [50, 0]]) == 0


@given(st.lists(st.integers(4, 10**6), min_size=4, max_size=4))
def test_two_states_carry_at_most_two_bits_a_second(counts):
    assert 0 <= thesis_itr([counts[:2], counts[2:]]) <= 2


@given(st.integers(2, 8), st.floats(0.55, 1))
def test_wolpaw_is_the_mutual_information_of_a_symmetric_channel(choices, accuracy):
    wrong = (1 - accuracy) / (choices - 1)
    table = [[accuracy if i == j else wrong for j in range(choices)] for i in range(choices)]
    assert wolpaw_bits(choices, accuracy) == pytest.approx(mutual_information(table), abs=1e-9)
    assert wolpaw_bits(choices, 1) == math.log2(choices)
