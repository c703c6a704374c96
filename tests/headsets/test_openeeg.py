import struct

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coopbci.headsets.serial.openeeg import P2Parser
from tests.headsets.senders import advised, fed_in_pieces, gather


def packet(counter, count=512):
    return b"\xa5\x5a\x02" + struct.pack(">B6HB", counter, count, 0, 1, 2, 3, 1023, 15)


def test_the_real_capture_through_a_serial_port(data, clock, cable, opened):
    capture = (data / "wire/openeeg-p2.bin").read_bytes()
    source = opened(f"openeeg://{cable.path}")
    got = gather(source, 7680, cable.sending(capture))
    counts = np.frombuffer(capture[5:], "4u1,(6,)>u2,u1")["f1"][:, :2]
    assert (got.rate, got.channels) == (256, ("ch1", "ch2"))
    np.testing.assert_allclose(got.samples, (counts - 512.0) * 500 / 1024)


def test_the_counter_shows_lost_and_cut_packets_across_its_wrap(clock, cable, opened):
    source = opened(f"openeeg://{cable.path}?channels=6&microvolts=512")
    sent = packet(254, 600) + packet(255)[:9] + packet(1, 400) + packet(1, 401)
    got = gather(source, 5, cable.sending(sent))
    np.testing.assert_array_equal(got.samples[:, 0], [88, np.nan, np.nan, -112, -111])
    assert got.samples[0, 5] == 511


def test_the_wrong_speed_is_suspected(cable, opened):
    advised(opened(f"openeeg://{cable.path}"), "?baud=", lambda: cable.write(b"\xa5\x5a\x03" * 9))


@given(st.lists(st.binary(max_size=20) | st.just(packet(1)[:12])), st.integers(1, 40))
def test_after_any_bytes_however_split_the_parser_recovers(noise, size):
    data = b"".join(noise) + packet(7) + packet(8)
    whole = P2Parser().feed(data)
    assert whole[-1] == (8, 512, 0, 1, 2, 3, 1023)
    assert fed_in_pieces(P2Parser(), data, size) == whole
