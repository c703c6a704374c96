"""Another sender never takes a player's place by itself, whatever the kind of source."""

import json
import re
import socket
import subprocess
from types import SimpleNamespace

import psutil
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from serial.tools import list_ports

from coopbci.eeg import MUSE_CHANNELS
from coopbci.headsets import connections
from coopbci.headsets.bluetooth import source as bluetooth
from coopbci.headsets.discovery import Discovery
from coopbci.headsets.senders import Sender, SenderSelector
from tests.headsets.lsl_loopback import confined_pylsl, outlet
from tests.headsets.muses import CLASSIC_STEP, Muse
from tests.headsets.senders import (
    Phone,
    address_of,
    advised,
    arrived,
    counter,
    eeg,
    framed,
    gather,
    in_real_time,
    joined,
    message,
)
from tests.headsets.test_openeeg import packet
from tests.headsets.test_thinkgear import raw
from tests.support import running_cli, wait_for

KNOWN_RATE = "osc://127.0.0.1:0?rate=256"


@pytest.fixture
def other_host():
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.2", 0))
        except OSError:
            pytest.skip("this system has only one loopback address")
    return "127.0.0.2"


def waiting(source, send=lambda: None):
    """Return the newcomer's name once there is one. Until then the source must give nothing."""

    def named():
        send()
        assert source.read() is None
        return source.status().newcomer

    return wait_for(named, "a newcomer")


def silenced(source):
    wait_for(lambda: source.read() is None and not source.status().live, "silence")


def test_another_phone_waits_for_a_yes_and_brings_nothing_of_the_last(
    clock, opened, closing, other_host
):
    source = opened(KNOWN_RATE)
    own, stranger = closing(Phone(source.url)), closing(Phone(source.url, other_host))
    own.say(eeg(0), message("/muse/batt", 50.0))
    gather(source, 1)
    own.say(eeg(1), message("/Marker/1", 1))
    gather(source, 1)
    clock.now += 2
    stranger.say(eeg(-1))
    assert (source.read(), source.status().newcomer) == (None, other_host)
    assert "127.0.0" not in source.status().advice
    source.accept_newcomer()
    assert (source.status().newcomer, source.status().battery) == ("", None)
    both = in_real_time(
        source, clock, lambda n: (own.say(eeg(-1)), stranger.say(eeg(n))), range(512)
    )
    got, status = joined(both), source.status()
    assert (counter(got), got.gaps, got.markers) == (list(range(512)), (), ())
    assert (status.sender, status.newcomer, "clash" in status.advice) == (other_host, "", True)
    assert "127.0.0" not in status.advice
    assert "127.0.0.1 is ignored" in status.details


def test_the_own_phone_comes_back_past_one_that_waits(clock, opened, closing, phone, other_host):
    source = opened(KNOWN_RATE)
    phone(source).say(eeg(0))
    gather(source, 1)
    stranger, restarted = closing(Phone(source.url, other_host)), phone(source)
    assert not any(in_real_time(source, clock, lambda _: stranger.say(eeg(-1)), range(4096)))
    assert source.status().newcomer == other_host
    chunks = in_real_time(
        source, clock, lambda n: (stranger.say(eeg(-1)), restarted.say(eeg(n))), range(256)
    )
    source.accept_newcomer()  # too late to mean anything
    restarted.say(eeg(256))
    assert counter(joined([*chunks, arrived(source)])) == list(range(257))


def test_a_host_with_two_headsets_is_not_trusted_to_have_restarted(clock, opened, phone):
    source = opened(KNOWN_RATE)
    first, second, third = (phone(source) for _ in range(3))
    in_real_time(source, clock, lambda n: (first.say(eeg(n)), second.say(eeg(-1))), range(64))
    clock.now += 60
    assert not any(in_real_time(source, clock, lambda n: third.say(eeg(n)), range(512)))
    assert source.status().newcomer == f"127.0.0.1 (port {third.getsockname()[1]})"


def test_another_host_waits_over_tcp_too(clock, opened, closing, other_host):
    source = opened("osc+tcp://127.0.0.1:0?rate=256")
    own, stranger = (
        closing(socket.create_connection(address_of(source.url), source_address=(host, 0)))
        for host in ("127.0.0.1", other_host)
    )
    own.sendall(framed(eeg(0)))
    gather(source, 1)
    own.close()
    clock.now += 2
    assert waiting(source, lambda: stranger.sendall(framed(eeg(7)))) == other_host
    source.accept_newcomer()
    assert set(counter(gather(source, 1, lambda: stranger.sendall(framed(eeg(7)))))) == {7}


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(*[st.integers(0, 1)] * 4, st.sampled_from([0, 0.3, 2, 10]))))
def test_in_any_order_of_events_one_host_and_prefix_is_heard(clock, events):
    selector, used = SenderSelector(), []
    for host, port, prefix, notched, pause in events:
        sender = Sender((str(host), port), str(prefix), bool(notched))
        if selector.admit(sender, sender, 12):
            used.append(sender)
        clock.now += pause
        used += selector.settle()
    assert len({sender.origin for sender in used}) <= 1


def test_a_search_shows_whoever_sends_now(clock, closing, other_host):
    discovery = closing(Discovery([KNOWN_RATE]))
    for host in ("127.0.0.1", other_host):
        sender = closing(Phone(discovery.urls[0], host))

        def shown(sender=sender, host=host):
            sender.say(eeg(0))
            discovery.poll()
            return [(h.status.sender, h.status.live) for h in discovery.headsets()] == [(host, 1)]

        wait_for(shown)
        clock.now += 2


def test_record_puts_one_sender_into_its_file(tmp_path, closing, other_host):
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        url = f"osc://127.0.0.1:{free.getsockname()[1]}?rate=256"
    own, stranger = closing(Phone(url)), closing(Phone(url, other_host))
    words = ("record", "--source", url, "--seconds", 2, "--out", out := tmp_path / "a.csv")
    with running_cli(*words, "--json", stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: own.say(eeg(1), eeg(2)) or out.exists())
        wait_for(lambda: stranger.say(eeg(-1)) or process.poll() is not None)
        assert other_host in json.load(process.stdout)["notes"][0]
    assert min(float(row.split(",")[1]) for row in re.findall(r"(?m)^\d.*", out.read_text())) > 0


@pytest.mark.parametrize("differs", ["source id", "host"])
def test_another_lsl_stream_waits(opened, monkeypatch, differs):
    pylsl, own_id = confined_pylsl(), "Muse00:55:da"
    own = outlet(name := f"swap {differs}", own_id, MUSE_CHANNELS)
    source = opened(f"lsl://{name}")
    gather(source, 1, lambda: own.push_sample([1] * 4))
    silenced(source)
    monkeypatch.setattr(pylsl.StreamInfo, "hostname", lambda _: "bens-laptop")
    other = outlet(name, own_id if differs == "host" else "Muse00:55:db", ["Cz", "Pz"])
    assert waiting(source, lambda: other.push_sample([2] * 2)) == f"{name} (bens-laptop)"
    assert not re.search("laptop|00:55", source.status().advice)
    source.accept_newcomer()
    got = gather(source, 5, lambda: (own.push_sample([1] * 4), other.push_sample([2] * 2)))
    assert (set(counter(got)), got.channels) == ({2}, ("Cz", "Pz"))


def test_another_headband_is_offered_while_the_own_is_away(bluez, opened, monkeypatch):
    monkeypatch.setattr(bluetooth, "UNNAMED_SECONDS", 0.2)
    own, source = bluez.add(Muse("Muse-000A")), opened("muse://")
    gather(source, 1)
    own.on = False
    other = bluez.add(Muse("Muse-000B", mark=2))
    silenced(source)
    assert (waiting(source), other.attempts) == ("Muse-000B", [])
    source.accept_newcomer()
    got = gather(source, 12)
    assert (set(got.samples[:, 1] / CLASSIC_STEP), got.gaps) == ({2}, ())
    assert source.url == "muse://Muse-000B"


@pytest.mark.parametrize("serial_number", ["", "A1"])
def test_a_board_that_is_found_again_needs_a_yes_or_a_serial_number(opened, serial_number):
    pytest.importorskip("brainflow", reason="the brainflow extra is missing")
    before = set(psutil.Process().children())
    source = opened(f"brainflow://synthetic?serial_number={serial_number}")
    gather(source, 1)
    (helper,) = set(psutil.Process().children()) - before
    helper.kill()
    silenced(source)
    if not serial_number:
        assert waiting(source) == "Synthetic"
        source.accept_newcomer()
    assert bool(gather(source, 1).gaps) == bool(serial_number)


@pytest.mark.parametrize(
    ("scheme", "data", "serial_numbers", "same"),
    [
        ("openeeg", packet(0), ("A", "A"), True),
        ("openeeg", packet(0), ("A", "B"), False),
        ("thinkgear", raw(1), (None, None), False),
    ],
    ids=["the same", "another", "unknown"],
)
def test_a_usb_port_keeps_to_its_device(
    clock, cable, opened, monkeypatch, scheme, data, serial_numbers, same
):
    def listed():
        device = str(cable.path.resolve())
        return [SimpleNamespace(device=device, vid=1, pid=2, serial_number=number)]

    monkeypatch.setattr(list_ports, "comports", listed)
    monkeypatch.setattr(connections, "RETRY_SECONDS", 0.05)
    number = serial_numbers[0]
    source = opened(f"{scheme}://{cable.path}")
    gather(source, 1, lambda: cable.write(data))
    cable.close()
    wait_for(lambda: source._link.trouble)
    source.read()
    clock.now += 2
    advised(source, "plugged in")
    number = serial_numbers[1]
    cable.plug()
    if not same:
        assert waiting(source, lambda: cable.write(data)) == str(cable.path)
        source.accept_newcomer()
    assert bool(gather(source, 1, lambda: cable.write(data)).gaps) == same
