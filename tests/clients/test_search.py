"""Finding headsets that stream, on real ports."""

from urllib.parse import urlsplit

import pytest

from coopbci.errors import InputError
from coopbci.headsets.discovery import Discovery
from coopbci.hosting import policy
from coopbci.hosting.events import Do
from coopbci.hosting.state import At
from coopbci_clients.cli.hosting import search
from tests.clients.searching import free_urls, searching, streaming
from tests.support import wait_for


def test_a_headset_that_streams_is_found_and_fills_the_empty_seat():
    (url,) = free_urls(1)
    with searching(["sim://", ""], search=(url,)) as host:
        assert not host.offers(Do.GO_ON)
        assert (host.poll() or host.screen).advice == "", "silence is no news"
        with streaming(url):
            wait_for(lambda: host.poll() or host.offers(Do.GO_ON))
        host.do(Do.GO_ON)
        assert [source.partition("?")[0] for source in host.sources] == ["sim://", url]
        search.try_source(url).close()  # the search has let go of the port


def test_a_headset_that_is_picked_keeps_its_seat_when_it_falls_silent():
    neighbour, wearer = urls = free_urls(2)
    with searching([""], search=tuple(urls)) as host, streaming(neighbour):
        wait_for(lambda: host.poll() or host.offers(Do.GO_ON))
        assert len(host.screen.rows) == 1, "with no choice, there is no list"
        with streaming(wearer):
            wait_for(lambda: host.poll() or host.offers(Do.TAKE))
            assert host.sources[0].startswith(f"{neighbour}?")
            host.press("2")
        host.sees("The EEG has stopped")
        assert host.sources[0].startswith(f"{wearer}?")
        host.press("2")
        assert (host.sources, host.offers(Do.GO_ON)) == ([""], False)


def test_left_alone_it_takes_only_the_usual_place_and_no_neighbour_who_was_first(monkeypatch):
    neighbour, usual = urls = free_urls(2)
    monkeypatch.setattr(policy, "DEFAULT_SOURCE", usual)
    with searching([""], (At.HEADSETS,), search=tuple(urls)) as host, streaming(neighbour):
        wait_for(lambda: host.poll() or host.sources != [""])
        assert host.wait(100).state.at is At.HEADSETS
        with streaming(usual):
            wait_for(lambda: host.wait(1).poll() or host.state.at is At.NAMES)
        assert host.sources[0].startswith(f"{usual}?")


def test_a_source_that_is_tried_early_shows_a_clash_until_it_is_closed():
    (url,) = free_urls(1)
    with search.try_source(url), pytest.raises(InputError, match="share one headset"):
        search.try_source(url)
    for harmless in (url, "", "brainflow://no-such-board"):
        search.try_source(harmless).close()


def test_only_the_host_s_key_opens_the_ports_to_phones(monkeypatch):
    asked = []

    def on_loopback(urls, lenient):
        asked.append(urls)
        discovery = Discovery(["osc://127.0.0.1:0"])
        discovery.urls = urls
        return discovery

    monkeypatch.setattr(search, "Discovery", on_loopback)
    monkeypatch.setattr(search, "local_addresses", lambda: ["192.0.2.7"])
    with searching() as host:
        host.press("p").poll()
        assert "192.0.2.7, port 5000. A second phone takes port 7000" in host.screen.text
        host.press("p").press("l")
    hosts = [{urlsplit(url).hostname for url in urls} for urls in asked]
    assert hosts[:3] == [{"127.0.0.1"}, {"0.0.0.0"}, {"127.0.0.1"}]
    assert ["lsl://" in urls for urls in asked] == [False, False, False, True]
