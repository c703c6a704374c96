import contextlib
import json
import socket

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.eeg import Marker
from coopbci.headsets.serial.thinkgear import Code, ConnectorParser, PacketParser
from tests.headsets.senders import advised, fed_in_pieces, gather
from tests.support import wait_for

STEP = 0.2197265625  # µV


def packet(*payload):
    return bytes([0xAA, 0xAA, len(payload), *payload, ~sum(payload) & 0xFF])


def raw(count):
    return packet(0x80, 2, *count.to_bytes(2, signed=True))


@pytest.fixture
def connector(closing):
    server = closing(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(60)
    return server


def test_the_real_capture_through_a_serial_port(data, clock, cable, opened):
    source = opened(f"thinkgear://{cable.path}")
    got = gather(source, 135_717, cable.sending((data / "wire/thinkgear.bin").read_bytes()))
    assert (len(got.samples), got.rate, got.channels) == (135_717, 512, ("Fp1",))
    assert np.abs(got.samples).max() <= 2048 * STEP
    status = source.status()
    assert 0 <= status.attention <= 100
    assert 0 <= status.meditation <= 100
    assert (status.app, len(status.contact)) == ("NeuroSky", 1)


def test_packets_with_known_values_and_damage():
    damaged = raw(5)[:-1] + b"\0"
    summary = packet(0x02, 200, 0x83, 3, 0x04, 0x04, 0x04, 0x55, 0x04, 99, 0x04, 60, 0x05, 70)
    data = bytes.fromhex("00 aa aaaa0480020064 19 aaaa048002ff9c e2") + damaged + summary
    assert PacketParser().feed(data) == [
        (Code.RAW, 100),
        (Code.RAW, -100),
        (Code.LOST, 1),
        (Code.POOR_SIGNAL, 200),
        (Code.ATTENTION, 60),
        (Code.MEDITATION, 70),
    ]


NOISE = st.lists(
    st.binary(max_size=8)
    | st.sampled_from([b"\xaa\xaa", b"\r", b'{"rawEeg":', b"1e999}", b"[" * 3000, raw(1)])
    | st.binary(max_size=12).map(lambda payload: packet(*payload))
).map(b"".join)


@given(NOISE, st.integers(1, 40))
def test_after_any_bytes_however_split_both_parsers_recover(noise, size):
    for parser, usable in ((PacketParser, raw(-3) * 30), (ConnectorParser, b'\r{"rawEeg":-3}\r')):
        whole = parser().feed(noise + usable)
        assert whole[-1] == (Code.RAW, -3)
        assert fed_in_pieces(parser(), noise + usable, size) == whole


def test_each_serial_fault_has_its_advice_and_the_headset_comes_back(cable, opened):
    source = opened(f"thinkgear://{cable.path}?baud=9600")
    advised(source, "Switch the headset on")
    advised(source, "another speed", lambda: cable.write(b"\x01\x02"))
    advised(source, "no raw EEG", lambda: cable.write(packet(0x02, 200)))
    advised(source, "no contact", lambda: cable.write(packet(0x02, 200) + raw(1)))
    cable.close()
    advised(source, "plugged in")
    cable.plug()
    got = gather(source, 1, lambda: cable.write(raw(100)))
    assert got.samples[-1, 0] == pytest.approx(21.97, abs=0.01)


def test_the_connectors_sparse_json_and_its_restart(clock, connector, opened):
    source = opened(f"thinkgear://127.0.0.1:{connector.getsockname()[1]}")
    summary = {"poorSignalLevel": 50, "eSense": {"attention": 61, "meditation": 40}, "eegPower": {}}
    reports = [*({"rawEeg": n} for n in range(512)), summary, {"blinkStrength": 80}, {"rawEeg": -1}]
    for _ in range(2):
        with connector.accept()[0] as connection:
            assert json.loads(connection.recv(1024)) == {"enableRawOutput": True, "format": "Json"}
            connection.sendall(
                raw(9) + b"\r" + "".join(json.dumps(r) + "\r" for r in reports).encode()
            )
        got = gather(source, 513)
        assert got.samples[:, 0] / STEP == pytest.approx([*range(512), -1])
        assert got.markers == (Marker(512, "blink"),)
    status = source.status()
    assert (status.attention, status.meditation, status.contact) == (61, 40, (0.75,))


def test_a_link_that_dies_without_an_error_is_opened_again(clock, connector, opened):
    source = opened(f"thinkgear://127.0.0.1:{connector.getsockname()[1]}")
    with connector.accept()[0] as silent:
        silent.sendall(b'{"rawEeg":1}\r')
        gather(source, 1)
        connector.setblocking(False)
        again = []

        def wait():
            clock.now += 1
            with contextlib.suppress(BlockingIOError):
                again.append(connector.accept()[0])
            return again

        wait_for(wait)[0].close()
    assert not source.status().live


def test_no_connector_is_running(opened):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        advised(opened(f"thinkgear://:{reserved.getsockname()[1]}"), "No ThinkGear Connector")
