import socket

from hypothesis import given
from hypothesis import strategies as st

from coopbci.headsets.osc.sockets import BATCH, one_by_one
from tests.support import wait_for


def bound():
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", 0))
    return udp


def exchange(sent):
    """Send (sender's number, datagram) pairs. Return the batches, and what they should hold."""
    with bound() as udp, bound() as one, bound() as other:
        udp.setblocking(False)
        senders, batches = (one, other), []
        assert one_by_one(udp) == []
        for number, datagram in sent:
            senders[number].sendto(datagram, udp.getsockname())

        def all_came():
            batches.append(one_by_one(udp))
            return sum(map(len, batches)) >= len(sent)

        wait_for(all_came)
        return batches, [(datagram, senders[number].getsockname()) for number, datagram in sent]


@given(st.lists(st.tuples(st.integers(0, 1), st.binary(max_size=200)), max_size=20))
def test_every_datagram_comes_whole_in_order_and_with_its_own_sender(sent):
    batches, expected = exchange(sent)
    assert [packet for batch in batches for packet in batch] == expected


def test_a_backlog_comes_in_batches_and_a_large_datagram_is_not_cut():
    sent = [(0, bytes([n])) for n in range(BATCH + 5)]
    sent[3] = (1, bytes(range(256)) * 35)  # macOS sends no more than 9 kB
    batches, expected = exchange(sent)
    assert max(map(len, batches)) <= BATCH
    assert [packet for batch in batches for packet in batch] == expected
