"""A crowd is spread over several processes, which its owner takes for one node."""

import socket
from urllib.parse import urlsplit

import numpy as np
import psutil
from hypothesis import given
from hypothesis import strategies as st

import coopbci
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.launch.group import ProcessGroup
from coopbci.launch.nodes import PLAYERS_FOR_A_CORE, shares
from coopbci.node.directed import NodeSpec
from coopbci.node.orders import Entrant, Order, Seating
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci.store.sessions import Store
from tests.support import send_eeg, wait_for

SOURCES = ["osc://0", "osc://5001?prefix=a", "osc://0.0.0.0:5001?prefix=b", "muse://a", "key://"]


@given(st.lists(st.sampled_from(SOURCES), max_size=8), st.integers(0, 300), st.integers(1, 8))
def test_everybody_has_one_process_and_those_who_share_a_port_or_a_radio_the_same(odd, many, cores):
    sources = [*odd, *(f"osc://{6000 + 10 * n}" for n in range(many)), *odd]
    found = shares([Entrant(PlayerSettings(name="a", source=one)) for one in sources], cores)
    assert sorted(index for share in found for index in share) == list(range(len(sources)))
    assert len(found) == max(min(cores, -(-len(sources) // PLAYERS_FOR_A_CORE)), 1)
    assert sum(any("5001" in sources[index] for index in share) for share in found) <= 1
    assert all(sources[index].startswith("osc") for share in found[1:] for index in share)


def test_a_crowd_in_two_processes_is_directed_as_one_and_stops_as_one(
    serve, profile_file, tmp_path
):
    source, profile = "osc://127.0.0.1:0?rate=256", coopbci.load_profile(profile_file)
    entrants = tuple(
        Entrant(PlayerSettings(name=str(n), source=source, profile=str(profile_file)), f"m{n % 2}")
        for n in range(PLAYERS_FOR_A_CORE + 2)
    )
    store, reports = Store(str(tmp_path / "node")), []
    spec = NodeSpec(invitation=serve().invitation, settings=SessionSettings(), store=store, cores=2)

    def reported(holds):
        wait_for(lambda: reports.extend(node.receive()) or (reports and holds(reports[-1])))
        return reports[-1].wearers

    with ProcessGroup() as processes, socket.socket(type=socket.SOCK_DGRAM) as udp:
        processes.start(spec)
        (node,) = processes.children
        node.send(Seating(entrants))
        wearers = reported(lambda report: report.orders and all(w.cue for w in report.wearers))
        assert [wearer.cue.player for wearer in wearers] == [one.player.name for one in entrants]
        scores = {}
        for index in (2, 3):  # one in each process
            samples = SyntheticSubject(index).emit(256).astype(np.float32)
            send_eeg(udp, ("127.0.0.1", urlsplit(wearers[index].url).port), samples)
            scores[index] = coopbci.Decoder(profile).push(samples.astype(float).round(3))[0].score
        reported(lambda report: all(report.wearers[n].score == scores[n] for n in scores))
        node.send(Order(3, "harder"))
        wearers = reported(lambda report: report.orders == 2)
        assert wearers[3].threshold > wearers[2].threshold == profile.threshold
        (helper,) = psutil.Process(node.process.pid).children()
        helper.kill()
        wait_for(lambda: node.stopped)
        node.receive()  # which would raise an error that rules out a restart
