"""No bytes crash or hang the parsers, and what they accept agrees with python-osc."""

import contextlib
import struct

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pythonosc import slip

from coopbci.errors import PeerError
from coopbci.headsets.osc.packets import MAX_NESTING, TcpFramer, header_of, layout_of, unbundle
from coopbci.headsets.urls import open_source
from tests.headsets.senders import (
    Phone,
    arrived,
    bundle,
    eeg,
    fed_in_pieces,
    message,
    petal,
)

VALUES = st.one_of(
    st.tuples(st.just("i"), st.integers(-(2**31), 2**31 - 1)),
    st.tuples(st.just("h"), st.integers(-(2**63), 2**63 - 1)),
    st.tuples(st.just("f"), st.floats(width=32)),
    st.tuples(st.just("d"), st.floats()),
)
TEXTS = st.tuples(st.just("s"), st.text(max_size=5)) | st.just(("T", True))
ENDINGS = "eeg eeg/dropped_samples batt config annotation Marker/1 elements/blink elements/is_good "
ENDINGS += "elements/horseshoe elements/touching_forehead notch_filtered_eeg"


def messages(values):
    return st.builds(
        lambda ending, typed: message(
            f"/muse/{ending}", *(value for _, value in typed), tags=[tag for tag, _ in typed]
        ),
        st.sampled_from(ENDINGS.split()),
        st.lists(values, max_size=10),
    )


@st.composite
def damaged_packets(draw):
    packet = draw(messages(VALUES | TEXTS) | st.sampled_from([eeg(1), petal(1)]))
    for _ in range(draw(st.integers(0, 2))):
        packet = bundle(1e9, packet)
    data, at = packet.dgram, draw(st.integers(0, packet.size))
    return (
        data[:at] + draw(st.binary(max_size=4)) + data[at + draw(st.sampled_from([0, 1, 4, 99])) :]
    )


@settings(max_examples=80)
@example([eeg(1).dgram.replace(b",", b"\0")])
@given(st.lists(damaged_packets() | messages(VALUES | TEXTS) | st.binary(), max_size=6))
def test_no_datagrams_crash_a_source_or_keep_it_from_the_next_sample(packets):
    with (
        open_source("osc://127.0.0.1:0?rate=256&prefix=muse") as source,
        Phone(source.url) as phone,
    ):
        phone.say(eeg(0), *packets, eeg(77))
        while (chunk := arrived(source)) is None or chunk.samples[-1, 0] != 77:
            pass
        assert 0 <= (source.status().battery or 0) <= 1


@given(messages(VALUES))
def test_numbers_are_read_as_python_osc_reads_them(built):
    values = layout_of(header_of(built.dgram)).unpack(built.dgram)
    assert repr(list(values)) == repr(built.params)


@pytest.mark.parametrize("size", [-4, -20, 2, 4096])
def test_an_impossible_element_size_is_refused(size):
    usable = bundle(0, eeg(0)).dgram
    with pytest.raises(PeerError):
        unbundle(usable[:16] + struct.pack(">i", size) + usable[20:])


def test_nesting_is_bounded():
    packet = eeg(0)
    for _ in range(MAX_NESTING):
        packet = bundle(0, packet)
    assert len(unbundle(packet.dgram)) == 1
    with pytest.raises(PeerError):
        unbundle(bundle(0, packet).dgram)


@given(st.lists(st.binary(min_size=1, max_size=30), max_size=5), st.integers(1, 9))
def test_frames_come_out_whole_however_they_are_split(packets, size):
    for frame in (lambda packet: struct.pack(">I", len(packet)) + packet, slip.encode):
        assert fed_in_pieces(TcpFramer(), b"".join(map(frame, packets)), size) == packets


@given(st.lists(st.binary(max_size=6) | st.sampled_from([b"\xc0", b"\xdb", b"\0\0\0"])))
def test_any_tcp_bytes_give_packets_or_a_refusal(pieces):
    data = b"".join(pieces)
    with contextlib.suppress(PeerError):
        assert sum(map(len, fed_in_pieces(TcpFramer(), data, 3))) <= len(data)


@pytest.mark.parametrize("start", [b"\x7f\xff\xff\xff", b"\xc0"])
def test_an_endless_frame_is_refused(start):
    with pytest.raises(PeerError):
        TcpFramer().feed(start + bytes(2**18))
