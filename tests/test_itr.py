import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci import InputError, information_transfer_rate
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


STATES = st.sampled_from(["relax", "focus"])


@given(st.lists(st.tuples(STATES, STATES | st.just("unknown"))))
def test_the_rate_of_two_sequences_is_that_of_a_report(steps):
    steps += 4 * [("relax", "relax"), ("focus", "focus")]
    moved = [(cue == "focus", state == "focus") for cue, state in steps]
    rate = thesis_itr([[moved.count((cue, state)) for state in (0, 1)] for cue in (0, 1)])
    assert information_transfer_rate(*zip(*steps, strict=True)) == pytest.approx(rate)
    assert information_transfer_rate(*zip(*moved, strict=True), 2) == pytest.approx(rate / 4)


def test_any_labels_will_do_if_both_sequences_share_them():
    assert information_transfer_rate([*"abcd", None], "abcda", step_seconds=1) == 2
    assert information_transfer_rate("abab", "baba") == 0
    for intended, decoded in (("ab", "a"), ("", ""), ("abab", [0, 1, 0, 1]), ([[1]], [[1]])):
        with pytest.raises(InputError):
            information_transfer_rate(intended, decoded)


def test_scores_and_missing_values_never_pass_for_information():
    nans = [float("nan") for _ in range(4)]  # each is unlike every other
    assert information_transfer_rate([0, 1, 0, 1, 0, 1], [0, 1, *nans]) == pytest.approx(2 / 3)
    assert information_transfer_rate([0, 0, 1, *nans], [0, 0, 0, 1, 2, 3, 4]) == 0
    with pytest.raises(InputError, match="scores"):
        information_transfer_rate([0, 1, 0, 1], [0.0, 0.3, 0.7, 0.1])
    with pytest.raises(InputError, match="step_seconds"):
        information_transfer_rate("ab", "ab", None)
