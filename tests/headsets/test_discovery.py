import socket
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from coopbci.errors import InputError
from coopbci.headsets import discovery as discovering
from coopbci.headsets.discovery import MAX_HEADSETS, Discovery, phone_instructions, usual_urls
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.system.hosts import local_addresses
from tests.headsets.senders import Phone, bundle, counter, eeg, gather, message
from tests.support import wait_for

ANY = "osc://127.0.0.1:0?rate=256"


def until(discovery, condition):
    wait_for(lambda: discovery.poll() or condition())


def test_each_prefix_is_a_headset_whose_url_opens_just_that_one(clock, closing, opened):
    discovery = closing(Discovery([ANY]))
    addresses = ["/muse/eeg", "/eeg", "Zoë & co/eeg"]
    phones = [closing(Phone(discovery.urls[0])) for _ in addresses]

    def send():
        for index, (phone, address) in enumerate(zip(phones, addresses, strict=True)):
            phone.say(eeg(index, address))

    phones[0].say(message("/muse/batt", 50.0), message("/other/batt", 10.0))
    send()
    until(discovery, lambda: [h.samples for h in discovery.headsets()] == [1, 1, 1])
    assert [h.status.battery for h in discovery.headsets()] == [0.5, None, None]
    assert discovery.advice() == []

    sources = [opened(headset.url) for headset in discovery.headsets()]
    discovery.close()
    send()
    assert [counter(gather(source, 1)) for source in sources] == [[0], [1], [2]]


def test_advice_comes_from_the_port_where_something_arrives(closing):
    discovery = closing(Discovery(["osc+tcp://127.0.0.1:0", ANY]))
    assert ["Nothing arrives on TCP" in advice for advice in discovery.advice()] == [True]
    closing(Phone(discovery.urls[1])).say(message("/muse/elements/beta_absolute", 0.1))
    until(discovery, lambda: "no raw EEG" in discovery.advice()[0])
    assert (len(discovery.advice()), discovery.headsets()) == (1, [])


def test_a_port_in_use_is_an_error_or_with_leniency_advice(closing):
    other = closing(socket.socket(type=socket.SOCK_DGRAM))
    other.bind(("127.0.0.1", 0))
    urls = [ANY, f"osc://127.0.0.1:{other.getsockname()[1]}"]
    with pytest.raises(InputError, match="in use"):
        Discovery(urls)
    assert "in use" in closing(Discovery(urls, lenient=True)).advice()[0]


def test_airplay_on_the_usual_tcp_port_is_no_alarm_unless_that_port_was_asked_for(
    closing, monkeypatch
):
    port = closing(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    monkeypatch.setattr(discovering, "USUAL_PORT", port)
    tcp = f"osc+tcp://127.0.0.1:{port}"
    assert "in use" not in str(closing(Discovery([ANY, tcp], lenient=True)).advice())
    with pytest.raises(InputError, match="AirPlay"):
        Discovery([tcp])


def test_each_phone_is_offered_a_port_of_its_own_and_petal_s_is_among_them():
    everywhere = [url.replace("127.0.0.1", "0.0.0.0") for url in usual_urls()]
    said = phone_instructions(everywhere, ["192.0.2.7"])
    assert "port 5000. A second phone takes port 7000, and further ones 9000, 14739" in said


@pytest.mark.parametrize(
    ("reachable", "name", "ip", "flags"),
    [
        ("wlp2s0", "docker0", "192.168.0.2", ""),
        ("enp3s0", "virbr0", "192.168.122.1", ""),
        ("enp3s0", "office", "10.8.0.2", "up,pointopoint"),
        ("en0", "utun4", "192.168.7.2", ""),
        ("en5", "bridge100", "192.168.64.1", ""),
        ("Wi-Fi", "Ethernet", "192.168.0.7", ""),
        ("Ethernet", "Ethernet 2", "192.168.56.1", ""),
        ("Ethernet", "vEthernet (WSL)", "192.168.80.3", ""),
        ("Ethernet", "Unknown adapter", "100.101.1.2", ""),
        ("Ethernet", "Wi-Fi", "169.254.3.4", ""),
    ],
)
def test_a_phone_is_not_sent_to_a_vpn_or_a_bridge(monkeypatch, reachable, name, ip, flags):
    entries = {
        one: [SimpleNamespace(family=socket.AF_INET, address=address, netmask="255.255.255.0")]
        for one, address in {name: ip, reachable: "172.20.10.4"}.items()
    }
    states = {name: SimpleNamespace(isup=True, flags=flags), reachable: SimpleNamespace(isup=True)}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    assert local_addresses() == ["172.20.10.4", ip]


def test_the_number_of_headsets_is_bounded(closing):
    discovery = closing(Discovery([ANY]))
    closing(Phone(discovery.urls[0])).say(bundle(0, *(eeg(0, f"/{n}/eeg") for n in range(150))))
    until(discovery, discovery.headsets)
    assert len(discovery.headsets()) == MAX_HEADSETS


def test_by_default_only_osc_on_loopback_is_heard():
    assert all(url.startswith(("osc://127.0.0.1:", "osc+tcp://127.0.0.1:")) for url in usual_urls())


def test_local_addresses_put_wi_fi_first_and_open_no_socket(monkeypatch):
    interfaces = {
        "lo": "127.0.0.1",
        "bridge": "172.17.0.1",
        "wifi": "192.168.1.9",
        "off": "10.0.0.2",
    }
    entries = {
        name: [SimpleNamespace(family=socket.AF_INET, address=ip)]
        for name, ip in interfaces.items()
    }
    states = {name: SimpleNamespace(isup=name != "off") for name in interfaces}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    monkeypatch.setattr(socket, "socket", None)
    assert local_addresses() == ["192.168.1.9", "172.17.0.1"]


def test_contact_keeps_following_the_signal_and_is_unknown_in_silence(clock, closing):
    discovery = closing(Discovery([ANY]))
    phone = closing(Phone(discovery.urls[0]))

    def contact_after(samples):
        before = sum(headset.samples for headset in discovery.headsets())
        for rows in samples.reshape(-1, 128, 4).tolist():
            phone.say(bundle(0, *(message("/muse/eeg", *row) for row in rows)))
        until(discovery, lambda: [h.samples for h in discovery.headsets()] == [before + 1024])
        return [contact.usable for contact in discovery.headsets()[0].contact]

    assert contact_after(SyntheticSubject(0, 1.0).emit(1024)) == [True] * 4
    assert contact_after(np.random.default_rng(0).normal(800, 200, (1024, 4))) == [False] * 4
    clock.now += 2
    assert discovery.headsets()[0].contact == ()
