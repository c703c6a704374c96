"""Every app's dialect, over real sockets."""

import contextlib
import json
import math
import shutil
import socket
import subprocess
import time

import numpy as np
import pytest
from pythonosc.tcp_client import SimpleTCPClient

from coopbci.eeg import MUSE_CHANNELS, Gap, Marker
from tests.headsets.senders import (
    EPOCH,
    address_of,
    advised,
    arrived,
    bundle,
    counter,
    eeg,
    framed,
    gather,
    in_real_time,
    joined,
    message,
    petal,
    row,
)
from tests.support import wait_for

ANY = "osc://127.0.0.1:0"
KNOWN_RATE = f"{ANY}?rate=256"


def doubles(address, values):
    return message(address, *values, tags="d" * len(values))


def mind_monitor(*aux, address="/muse/eeg"):
    return lambda n: [bundle(EPOCH + n / 256, message(address, *row(n), *aux))]


def muse_direct(n):
    """The filtered copy comes first, and differs, so that using it would show."""
    return [doubles("Person0/notch_filtered_eeg", [-1.0] * 6), doubles("Person0/eeg", row(n))]


def stamped(n, rate=256):
    return message("/muse/eeg", *row(n), EPOCH + n // rate, round(n % rate / rate * 1e6))


DIALECTS = {
    "muse-io": ("muse-io or Petal", lambda n: [eeg(n)]),
    "muse-io with timestamps": ("muse-io", lambda n: [stamped(n)]),
    "a swinging fifth value": ("Mind Monitor", mind_monitor(1070.0)),
    "a fifth value of NaN": ("Mind Monitor", mind_monitor(math.nan)),
    "a flat fifth value": ("Mind Monitor", mind_monitor(0.0)),
    "Muse S, six values": ("Mind Monitor", mind_monitor(600.0, 700.0)),
    "Athena, eight values": ("Mind Monitor", mind_monitor(1.0, 2.0, 3.0, 4.0)),
    "a prefix before /muse": ("Mind Monitor", mind_monitor(0.0, address="/p1/muse/eeg")),
    "two copies, no slash, doubles": ("Muse Direct", muse_direct),
    "only the filtered copy": ("Muse Direct", lambda n: [eeg(n, "/notch_filtered_eeg")]),
    "a word as prefix": ("Muse Direct", lambda n: [eeg(n, "muse1/eeg")]),
    "a numbered address": ("Muse Direct", lambda n: [doubles("Person0/eeg/0", row(n))]),
    "no prefix": ("Muse app", lambda n: [eeg(n, "/eeg"), message("/optics", *[0.5] * 8)]),
    "five header fields": ("Petal", lambda n: [petal(n)]),
    "nested bundles": ("Mind Monitor", lambda n: [bundle(0, bundle(EPOCH, eeg(n)))]),
}


@pytest.mark.parametrize(("app", "packets"), DIALECTS.values(), ids=DIALECTS)
def test_each_dialect_gives_each_sample_once_with_no_settings(clock, opened, phone, app, packets):
    source = opened(ANY)
    sender = phone(source)
    got = joined(in_real_time(source, clock, lambda n: sender.say(*packets(n)), range(640)))
    assert got.samples.tolist() == [row(n) for n in range(640)]
    assert (got.rate, got.channels, got.gaps) == (256, MUSE_CHANNELS, ())
    status = source.status()
    assert (status.live, status.app, status.advice, status.loss) == (True, app, "", 0)


@pytest.mark.parametrize("rate", [220, 256, 500])
def test_the_rate_is_found_from_arrivals_alone(clock, opened, phone, rate):
    source = opened(ANY)
    sender = phone(source)
    got = joined(in_real_time(source, clock, lambda n: sender.say(eeg(n)), range(1024), rate + 1))
    assert (got.rate, counter(got)) == (rate, list(range(1024)))


def test_the_rate_is_found_from_the_senders_times_at_any_speed(clock, opened, phone):
    source = opened(ANY)
    phone(source).say(*(stamped(n, 220) for n in range(400)))
    got = gather(source, 400)
    assert got.rate == 220
    assert got.times == pytest.approx(EPOCH + np.arange(400) / 220, abs=1e-5)


def test_muse_io_may_state_its_rate_and_battery(clock, opened, phone):
    source = opened(ANY)
    config = {"eeg_sample_frequency_hz": 3520, "eeg_output_frequency_hz": 220}
    phone(source).say(
        message("/muse/config", "not JSON"),
        message("/muse/config", json.dumps({**config, "battery_percent_remaining": 40})),
        eeg(0),
    )
    assert gather(source, 1).rate == 220
    assert source.status().battery == 0.4


@pytest.mark.parametrize("ahead", [3600, -172_000])
def test_time_tags_far_from_our_clock_are_kept_and_not_waited_for(opened, phone, ahead):
    source = opened(KNOWN_RATE)
    stamps = time.time() + ahead + np.arange(256) / 256
    phone(source).say(*(bundle(stamp, eeg(n)) for n, stamp in enumerate(stamps.tolist())))
    assert gather(source, 256).times == pytest.approx(stamps, abs=1e-5)


def test_samples_with_equal_or_backward_times_keep_their_order(clock, opened, phone):
    source = opened(KNOWN_RATE)
    steps = [0, 0, 0, 0.009, 0.074, 0.075, 0.575, 0.0828125, 0.0825]
    phone(source).say(*(bundle(EPOCH + step, eeg(n)) for n, step in enumerate(steps)))
    got = gather(source, 9)
    assert (counter(got), got.gaps) == (list(range(9)), ())


def test_a_posted_datagram_with_four_nans_is_a_sample(clock, opened, phone):
    nan = bytes.fromhex("7fc00000")
    posted = b"#bundle\0" + bytes.fromhex("e017e78185e353f7 00000028")
    posted += b"/muse/eeg\0\0\0,fffff\0\0" + nan + bytes.fromhex("4454a581") + nan * 3
    source = opened(KNOWN_RATE)
    phone(source).say(*[posted] * 12, message("/muse/eeg", math.inf, 1.0, 2.0, 3.0), eeg(5))
    got = gather(source, 14)
    np.testing.assert_allclose(got.samples[0], [np.nan, 850.586, np.nan, np.nan], atol=1e-3)
    assert got.times[0] == pytest.approx(1550674177.523, abs=1e-3)
    assert np.isnan(got.samples[12, 0])
    assert got.samples[13].tolist() == row(5)


def test_reported_losses_keep_their_place(clock, opened, phone):
    source = opened(KNOWN_RATE)
    dropped = [message("/muse/eeg/dropped_samples", count) for count in (3, -5, 2560)]
    phone(source).say(eeg(0), *dropped[:2], eeg(4), dropped[2], eeg(5))
    got = gather(source, 6)
    np.testing.assert_array_equal(counter(got), [0, np.nan, np.nan, np.nan, 4, 5])
    assert got.gaps == (Gap(5, 10.0),)


def test_petals_sample_ids_show_losses_and_late_arrivals(clock, opened, phone):
    source = opened(KNOWN_RATE)
    phone(source).say(*map(petal, [10, 11, 14, 12, 15, 0, 1]))
    got = gather(source, 8)
    np.testing.assert_array_equal(counter(got), [10, 11, np.nan, np.nan, 14, 15, 0, 1])
    assert got.times[0] == pytest.approx(EPOCH + 10 / 256, abs=1e-5)


def test_blinks_clenches_and_markers_land_on_the_next_sample(clock, opened, phone):
    source = opened(KNOWN_RATE)
    blink = message("/muse/elements/blink", 1)
    clench = [message("/muse/dsp/elements/jaw_clench", state) for state in (0, 1, 1, 0, 1)]
    note = message("/muse/annotation", "eyes shut")
    phone(source).say(eeg(0), blink, eeg(1), blink, *clench, eeg(2), message("/Marker/3", 1))
    chunks = [gather(source, 3)]
    phone(source).say(note)
    arrived(source)
    phone(source).say(eeg(3))
    arrived(source)
    clock.now += 0.6
    assert joined([*chunks, source.read()]).markers == (
        Marker(1, "blink"),
        Marker(2, "blink"),
        Marker(2, "jaw_clench"),
        Marker(2, "jaw_clench"),
        Marker(3, "/Marker/3"),
        Marker(3, "eyes shut"),
    )


@pytest.mark.parametrize(
    ("address", "values", "field", "expected"),
    [
        ("/muse/batt", (7250, 3900, 3900, 25), "battery", 0.725),
        ("/muse/batt", (80, 3300, 3300, 25), "battery", 0.008),
        ("/muse/batt", (55.0,), "battery", 0.55),
        ("/muse/batt", (math.nan,), "battery", None),
        ("/muse/elements/horseshoe", (1.0, 2.0, 4.0, math.nan), "contact", (1, 0.5, 0, 0)),
        ("/muse/hsi", (1.0, 2.0, 4.0, 1.0), "contact", (1, 0.5, 0, 1)),
        ("/muse/elements/is_good", (1, 0, 0, 1), "contact", (1, 0, 0, 1)),
        ("/muse/elements/alpha_absolute", (math.nan,), "advice", ""),
    ],
)
def test_what_the_headset_says_of_itself(clock, opened, phone, address, values, field, expected):
    source = opened(KNOWN_RATE)
    phone(source).say(message(address, *values), eeg(0))
    gather(source, 1)
    assert getattr(source.status(), field) == expected


def test_the_muse_app_s_own_word_on_contact_is_heard(clock, opened, phone):
    source = opened(KNOWN_RATE)
    phone(source).say(message("/hsi", 1, 4, 2, 1), eeg(0, "/eeg"))
    gather(source, 1)
    assert (source.status().app, source.status().contact) == ("Muse app", (1, 0, 0.5, 1))


def test_a_headband_that_is_off_is_reported_while_raw_data_goes_on(clock, opened, phone):
    source = opened(KNOWN_RATE)
    sender = phone(source)
    sender.say(message("/muse/elements/touching_forehead", 0), eeg(0))
    gather(source, 1)
    assert "not on a head" in source.status().advice
    assert source.status().contact == (0, 0, 0, 0)
    sender.say(message("/muse/elements/touching_forehead", 1), eeg(1))
    gather(source, 1)
    assert source.status().advice == ""


def test_tcp_frames_may_split_anywhere_and_the_sender_may_reconnect(opened):
    source = opened("osc+tcp://127.0.0.1:0?rate=220")
    chunks = []
    for numbers in (range(5), range(5, 10)):
        with socket.create_connection(address_of(source.url)) as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            *most, last = b"".join(framed(stamped(n)) for n in numbers)
            for byte in most:
                connection.send(bytes([byte]))
                chunks.append(source.read())
            connection.send(bytes([last]))
        seen = sum(len(chunk.samples) for chunk in chunks if chunk)
        chunks.append(gather(source, numbers.stop - seen))
    assert counter(joined(chunks)) == list(range(10))
    assert source.status().app == "muse-io"


@pytest.mark.parametrize("mode", ["1.0", "1.1"])
def test_python_oscs_tcp_client_in_both_framings(opened, mode):
    source = opened("osc+tcp://127.0.0.1:0?rate=256")
    with SimpleTCPClient(*address_of(source.url), mode=mode) as client:
        client.send_message("/muse/eeg", [-2.0, -6.84375, 1.0, 2.0])  # holds SLIP's special bytes
        assert gather(source, 1).samples.tolist() == [[-2.0, -6.84375, 1.0, 2.0]]


def test_a_tcp_client_that_speaks_something_else_is_dropped_and_reported(opened):
    source = opened("osc+tcp://127.0.0.1:0?rate=256")
    with socket.create_connection(address_of(source.url), timeout=60) as connection:
        connection.send(b"GET / HTTP/1.1\r\n")
        wait_for(lambda: source.read() or "not OSC" in source.status().advice)
        assert connection.recv(1) == b""


@pytest.mark.skipif(not shutil.which("oscsend"), reason="liblo's oscsend is not installed")
@pytest.mark.parametrize(("scheme", "liblo"), [("osc", "osc.udp"), ("osc+tcp", "osc.tcp")])
def test_oscsend_drives_the_source_from_a_new_port_each_time(opened, closing, scheme, liblo):
    source = opened(f"{scheme}://127.0.0.1:0")
    target = "{}://{}:{}".format(liblo, *address_of(source.url))
    chunks = []
    for n in range(20):
        subprocess.run(["oscsend", target, "/muse/eeg", "ffff", *map(str, row(n))], check=True)
        if scheme == "osc":  # the system picks UDP ports at random, and may pick one twice
            chunks.append(arrived(source))
            (route,) = source.port.recent()
            with contextlib.suppress(OSError):  # somebody else has it, which does as well
                closing(socket.socket(type=socket.SOCK_DGRAM)).bind(route.peer)
        else:
            chunks.append(source.read())
    if missing := 20 - sum(len(chunk.samples) for chunk in chunks if chunk):
        chunks.append(gather(source, missing))
    assert joined(chunks).samples.tolist() == [row(n) for n in range(20)]
    assert "clash" not in source.status().advice


@pytest.mark.parametrize("tags", ["ffff", "ifdh", "ffffdi", "ddddf"])
def test_a_burst_gives_its_first_four_values_whatever_their_types(opened, phone, tags):
    source = opened(KNOWN_RATE)
    rows = np.arange(20 * len(tags)).reshape(20, -1)
    phone(source).say(*(message("/muse/eeg", *values, tags=tags) for values in rows.tolist()))
    assert np.array_equal(gather(source, len(rows)).samples, rows[:, :4])


@pytest.mark.parametrize(
    ("sent", "aux"),
    [
        (message("/muse/eeg", *row(3), 7.0, 9.0), 7),
        (message("/muse/eeg", *row(3)), np.nan),
        (message("/muse/eeg", *row(3), 1_700_000_000, 5), np.nan),
        (petal(3), 0),
    ],
)
def test_aux_is_there_on_request(opened, phone, sent, aux):
    source = opened("osc://127.0.0.1:0?rate=256&aux=1")
    phone(source).say(sent)
    got = gather(source, 1)
    np.testing.assert_array_equal(got.samples, [[*row(3), aux]])
    assert (got.channels[4], source.url.endswith("aux=1")) == ("AUX", True)


@pytest.mark.parametrize(
    ("addresses", "values", "remedy"),
    [
        (["/openbci"], 8, "Networking widget"),
        (["/openbci/time-series-raw/ch0", "/openbci/time-series-raw/ch1"], 1, "Networking widget"),
        (["/eeg/tp9", "/eeg/af7"], 1, "address of its own"),
        (["/muse/eeg/0", "/muse/eeg/1"], 1, "address of its own"),
        (["/crown/raw"], 8, "change its address"),
        (["/muse/optics"], 8, "Switch it on"),
    ],
)
def test_advice_fits_the_sender(opened, phone, addresses, values, remedy):
    source = opened("osc://127.0.0.1:0")
    sender, messages = phone(source), [message(one, *[1.5] * values) for one in addresses]
    advised(source, remedy, lambda: sender.say(*messages))
