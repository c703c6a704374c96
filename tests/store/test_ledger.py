from datetime import date, timedelta

from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from coopbci.store.ledger import PLACES, Ledger, leaders
from tests.hosting.test_classes import result

MATCHES = st.tuples(st.sampled_from([0, 0, 0, 1, 5]), st.integers(0, 100), st.sampled_from("ab"))


@given(st.lists(MATCHES, min_size=1, max_size=60))
def test_what_the_ledger_drops_could_be_in_no_table(matches):
    ledger, day, everything = Ledger(), date(2027, 1, 4), []
    for number, (days, score, mode) in enumerate(matches):
        day += timedelta(days)
        played = replace(result(score, mode), session=str(number))
        ledger = ledger.on(day).with_result(["Calm Owl"], played)
        everything += Ledger(day=day).with_result(["Calm Owl"], played).best
    for since in (day, day - timedelta(day.weekday()), date.min):
        kept, whole = (
            {one.result.session for one in leaders(e for e in entries if e.day >= since)}
            for entries in (ledger.best, everything)
        )
        assert kept == whole
    assert len(ledger.best) <= 2 * 8 * PLACES
    assert ledger.games == sum(one.day == day for one in everything)
