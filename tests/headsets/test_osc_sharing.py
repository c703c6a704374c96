"""Several senders and several players, and what is said when no EEG comes."""

import errno
import re
import socket
import threading

import pytest

from coopbci.errors import InputError
from coopbci.headsets.buffer import MAX_ROWS
from coopbci.headsets.osc.port import MAX_ROUTES
from coopbci.headsets.urls import open_source
from coopbci.language import in_language
from tests.headsets.senders import (
    arrived,
    bundle,
    counter,
    eeg,
    gather,
    in_real_time,
    joined,
    message,
)

KNOWN_RATE = "osc://127.0.0.1:0?rate=256"


@pytest.fixture
def pair(clock, opened):
    first = opened(f"{KNOWN_RATE}&prefix=p1")
    return first, opened(first.url.replace("p1", "/p2/muse"))


def test_players_share_a_port_by_prefix_and_keep_their_own_markers(pair, phone):
    first, second = pair
    one, two = phone(first), phone(first)
    for n in range(20):
        one.say(eeg(n, "/p1/muse/eeg"), *[message("/Marker/1", 1)] * (n == 5))
        two.say(eeg(100 + n, "p2/eeg"), *[message("p2/elements/blink", 1)] * (n == 7))
    got = gather(first, 20), gather(second, 20)
    assert first.fileno() == second.fileno()
    assert [counter(each) for each in got] == [list(range(20)), list(range(100, 120))]
    assert [[m.label for m in each.markers] for each in got] == [["/Marker/1"], ["blink"]]
    assert first.status().advice == second.status().advice == ""


def test_one_player_goes_on_when_the_other_leaves(pair, phone, clock):
    first, second = pair
    sender = phone(first)
    sender.say(eeg(0, "/p1/eeg"))
    gather(first, 1)
    got = joined(in_real_time(second, clock, lambda n: sender.say(eeg(n, "/p2/eeg")), range(512)))
    assert (counter(got), second.status().live) == (list(range(512)), True)
    assert "stopped" in first.status().advice
    first.close()
    sender.say(eeg(512, "/p2/eeg"))
    assert counter(gather(second, 1)) == [512]


def test_a_source_with_no_prefix_leaves_claimed_headsets_alone(clock, opened, phone):
    anyone = opened(KNOWN_RATE)
    named = opened(f"{anyone.url}&prefix=p2")
    phone(anyone).say(eeg(2, "/p2/eeg"), eeg(1))
    assert (counter(gather(anyone, 1)), counter(gather(named, 1))) == ([1], [2])


def test_two_players_cannot_open_one_headset(opened):
    with pytest.raises(InputError, match="share one headset"):
        opened(opened(KNOWN_RATE).url)


def test_twenty_one_headsets_on_a_port_each_need_no_thread(clock, opened, phone):
    threads = threading.active_count()
    sources = [opened(KNOWN_RATE) for _ in range(21)]
    for index, source in enumerate(sources):
        phone(source).say(*[eeg(index)] * 12)
    assert [counter(gather(source, 12)) for source in sources] == [[i] * 12 for i in range(21)]
    assert threading.active_count() <= threads


@pytest.mark.parametrize(("address", "said"), [("/muse/eeg", "clash"), ("/b/eeg", "?prefix=b")])
def test_a_second_sender_is_never_used_even_when_the_first_stops(
    clock, opened, phone, address, said
):
    source = opened(KNOWN_RATE)
    first, second = phone(source), phone(source)

    def intrude(n):
        second.say(eeg(-1, address), message(address.replace("eeg", "batt"), 5.0))

    def both(n):
        first.say(eeg(n))
        if n >= 40:
            second.say(eeg(-1, address))

    chunks = in_real_time(source, clock, both, range(256))
    assert said in source.status().advice
    chunks += in_real_time(source, clock, intrude, range(2048))
    assert counter(joined(chunks)) == list(range(256))
    assert (source.status().live, source.status().battery) == (False, None)
    assert said in source.status().advice


def test_two_newcomers_at_once_are_not_mixed_either(clock, opened, phone):
    source = opened(KNOWN_RATE)
    phone(source).say(eeg(0))
    gather(source, 1)
    clock.now += 3
    first, second = phone(source), phone(source)
    chunks = in_real_time(
        source, clock, lambda n: (first.say(eeg(n)), second.say(eeg(-1))), range(512)
    )
    assert counter(joined(chunks)) == list(range(512))
    assert "clash" in source.status().advice


def test_an_app_that_comes_back_from_a_new_port_resumes_after_a_gap(clock, opened, phone):
    source = opened(KNOWN_RATE)
    before, after = phone(source), phone(source)
    chunks = in_real_time(source, clock, lambda n: before.say(eeg(n)), range(256))
    for _ in range(10):
        clock.now += 1
        assert source.read() is None
    assert not source.status().live
    assert "stopped" in source.status().advice
    got = joined(chunks + in_real_time(source, clock, lambda n: after.say(eeg(n)), range(256, 512)))
    assert counter(got) == list(range(512))
    assert [(gap.sample, round(gap.seconds)) for gap in got.gaps] == [(256, 10)]
    assert (source.status().live, source.status().advice) == (True, "")


def test_a_stalled_reader_returns_to_the_present(clock, opened, phone):
    source = opened(KNOWN_RATE)
    sender = phone(source)
    sender.say(eeg(0))
    gather(source, 1)
    sender.say(*map(eeg, range(1, 7681)))
    clock.now += 30
    chunks = [arrived(source)]  # nothing, where the socket's buffer was too small for it all
    sender.say(eeg(7681))
    got = joined([*chunks, gather(source, 1)])
    assert counter(got)[0] > 7680 - 2 * 256
    assert got.seconds + got.gaps[0].seconds == pytest.approx(30, abs=0.1)


def test_a_player_who_is_never_read_holds_bounded_memory(pair, phone):
    first, second = pair
    sender = phone(first)
    flood = bundle(0, *[eeg(0, "/p2/eeg")] * 200).dgram
    for _ in range(2 * MAX_ROWS // 200):
        sender.say(flood)
        arrived(first)
    got = second.read()
    assert len(got.samples) <= MAX_ROWS
    assert got.seconds + got.gaps[0].seconds == pytest.approx(2 * MAX_ROWS / 256, abs=1)


def test_endless_new_addresses_hold_bounded_memory(clock, opened, phone):
    source = opened(f"{KNOWN_RATE}&prefix=muse")
    sender = phone(source)
    for start in range(0, MAX_ROUTES + 500, 100):
        sender.say(bundle(0, *(eeg(0, f"/{start + n}/eeg") for n in range(100)), eeg(start)))
        assert counter(arrived(source)) == [start]
    assert len(source.port.recent()) <= MAX_ROUTES


@pytest.mark.parametrize(
    ("packet", "said"),
    [
        (None, "For a phone, use the source osc://0.0.0.0:"),
        (b"hello", "not OSC"),
        (eeg(0, "/p1/eeg").dgram[:-1], "cut short"),
        (message("/p1/fader\u202e", 0.5), "only '/p1/fader\\u202e'"),
        (message("/p1/eeg", 1.0, 2.0), "four or more numbers"),
        (message("/p1/muse/elements/alpha_absolute", 0.5), "no raw EEG"),
        (eeg(0, "Person0/eeg"), "?prefix=Person0"),
    ],
)
def test_each_kind_of_nothing_gets_its_own_advice(clock, opened, phone, packet, said):
    source = opened(f"{KNOWN_RATE}&prefix=p1")
    if packet:
        phone(source).say(packet)
        assert arrived(source) is None
    assert not source.status().live
    assert said in source.status().advice
    assert re.match(
        r"(Was a|A)uf UDP-Port \d+", german := in_language(source.status().advice, "de")
    )
    assert not re.search(r"\b(the|is|but|none)\b", german)


def test_advice_of_several_sentences_is_translated_whole(clock, opened, phone):
    source = opened(KNOWN_RATE)
    one, two = phone(source), phone(source)

    def send(n):
        if n % 2:
            one.say(eeg(n, "/p1/muse/eeg"))
            two.say(eeg(n, "/p2/muse/eeg"))

    in_real_time(source, clock, send, range(15 * 256))
    german = in_language(source.status().advice, "de")
    assert re.search(r"256 Hz.* Bring das Stirnband .* Mehrere Stirnbänder senden an Port", german)
    assert not re.search(r"\b(the|is|are)\b", german)


@pytest.mark.parametrize(
    ("scheme", "kind"), [("osc", socket.SOCK_DGRAM), ("osc+tcp", socket.SOCK_STREAM)]
)
def test_a_port_in_use_is_named_and_a_closed_one_is_free(scheme, kind):
    with socket.socket(type=kind) as other:
        other.bind(("127.0.0.1", 0))
        url = f"{scheme}://127.0.0.1:{other.getsockname()[1]}"
        with pytest.raises(InputError, match=r"(UDP|TCP) port \d+ is in use"):
            open_source(url)
    with open_source(url) as source:
        assert source.url == url
    with socket.socket(type=kind) as other:
        other.bind(("127.0.0.1", source.port.number))


def test_the_phones_address_in_the_source_is_explained(monkeypatch):
    def refuse(*_):
        raise OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address")

    monkeypatch.setattr(socket.socket, "bind", refuse)
    with pytest.raises(InputError, match="not where the phone is"):
        open_source(KNOWN_RATE)
