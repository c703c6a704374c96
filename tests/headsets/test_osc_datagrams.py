import contextlib
import socket

from hypothesis import given
from hypothesis import strategies as st

from coopbci.headsets.osc.sockets import Udp
from tests.support import wait_for


def bound():
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", 0))
    return udp


def exchange(sent):
    """Send (sender's number, datagram) pairs. Return what came, and what should have."""
    with contextlib.closing(Udp("127.0.0.1", 0)) as udp, bound() as one, bound() as other:
        senders, came = (one, other), udp.receive()
        for number, datagram in sent:
            senders[number].sendto(datagram, udp.socket.getsockname())
        wait_for(lambda: came.extend(udp.receive()) or len(came) >= len(sent))
        return came, [(datagram, senders[number].getsockname()) for number, datagram in sent]


@given(st.lists(st.tuples(st.integers(0, 1), st.binary(max_size=200)), max_size=20))
def test_every_datagram_comes_whole_in_order_and_with_its_own_sender(sent):
    came, expected = exchange(sent)
    assert came == expected


def test_a_backlog_comes_in_order_and_a_large_datagram_is_not_cut():
    sent = [(0, bytes([n])) for n in range(70)]
    sent[3] = (1, bytes(range(256)) * 35)  # macOS sends no more than 9 kB
    came, expected = exchange(sent)
    assert came == expected
