import contextlib
import socket
import time
from functools import partial

import numpy as np
import zmq

import coopbci
from coopbci import messages as msg
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.node.node import CROWD, Node
from coopbci.node.orders import Entrant
from coopbci.node.players import HeadsetPlayer, KeyPlayer
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci.store.sessions import Store
from coopbci.transport.invitations import Address, parse_invitation
from tests.sessions import stepped_pipeline
from tests.support import send_eeg, wait_for


def test_a_stamp_follows_the_time_since_its_cue_for_half_a_second_and_never_leads(
    context, tmp_path
):
    with context.socket(zmq.ROUTER) as server:
        address = Address(port=server.bind_to_random_port("tcp://127.0.0.1"))
        player = KeyPlayer(Entrant(PlayerSettings(name="a")), speed=10)
        cued, leads = [], []

        def reached_the_cap():
            node.step()
            while server.poll(0):
                route, body = server.recv_multipart()
                if isinstance(message := msg.decode(body, msg.TO_SERVER), msg.DecisionMessage):
                    leads.append(message.stamp - time.monotonic())
                    if message.stamp == cued[0] + 0.5:
                        return True
                elif not cued:
                    cued.append(time.monotonic())
                    fields = {"session": "s", "phase": "lobby", "role": "move", "cue": None}
                    cue = msg.Cue(player="a", t=0, stamp=cued[0], **fields)
                    server.send_multipart([route, msg.encode(cue)])
            return False

        with contextlib.closing(Node(address, [player], Store(str(tmp_path)))) as node:
            wait_for(reached_the_cap)
    assert max(leads) < 0


def test_a_refused_player_leaves_the_others_seated(serve, tmp_path):
    players = [
        KeyPlayer(Entrant(PlayerSettings(name=name, role=role)))
        for name, role in (("a", "x"), ("b", "turn"))
    ]
    address = parse_invitation(serve().invitation)
    with contextlib.closing(Node(address, players, Store(str(tmp_path / "node")))) as node:
        wait_for(lambda: node.step() or (players[1].cue and players[0].gone))
        assert ("no role 'x'" in players[0].refusal, players[1].gone) == (True, False)


def test_a_headband_that_is_off_falls_silent_says_why_and_returns(profile_file, tmp_path):
    settings = PlayerSettings(name="a", source="sim://")
    player = HeadsetPlayer(Entrant(settings), SessionSettings(), Store(str(tmp_path)))
    player.pipeline.close()
    player.pipeline = pipeline = stepped_pipeline(profile=coopbci.load_profile(profile_file))

    def sent(spoil):
        pipeline.source.spoil = spoil
        return [made.state for _ in range(40) for made in player.step()]

    assert len(sent(lambda samples: samples)) > 30
    railed = sent(lambda samples: np.where(samples > 850, 1650.0, 0.0))
    assert (railed.index("unknown"), len(railed) < 12) == (len(railed) - 1, True)
    assert "Put the headband back on" in player.condition().advice
    assert len(sent(lambda samples: samples)) > 30
    assert not player.condition().advice


def test_each_of_a_crowd_gets_the_decisions_of_their_own_signal(context, profile_file, tmp_path):
    store, profile = Store(str(tmp_path)), coopbci.load_profile(profile_file)
    signals = [SyntheticSubject(seed).emit(512).astype(np.float32) for seed in range(CROWD + 1)]
    alone = [coopbci.Decoder(profile).push(x.astype(float).round(3)) for x in signals]
    seat = partial(PlayerSettings, source="osc://127.0.0.1:0?rate=256", profile=str(profile_file))
    players = [
        HeadsetPlayer(Entrant(seat(name=str(n))), SessionSettings(), store)
        for n in range(len(signals))
    ]
    scores = [[] for _ in players]

    def serve():
        node.step()
        while server.poll(0):
            route, body = server.recv_multipart()
            if isinstance(message := msg.decode(body, msg.TO_SERVER), msg.DecisionMessage):
                scores[int(message.player)].append(message.score)
            else:
                fields = {"session": "s", "phase": "lobby", "role": "move", "cue": None}
                cue = msg.Cue(player=message.player, t=0, stamp=0, **fields)
                server.send_multipart([route, msg.encode(cue)])

    with context.socket(zmq.ROUTER) as server, socket.socket(type=socket.SOCK_DGRAM) as udp:
        address = Address(port=server.bind_to_random_port("tcp://127.0.0.1"))
        with contextlib.closing(Node(address, players, store)) as node:
            wait_for(lambda: serve() or all(player.cue for player in players))
            for player, samples in zip(players, signals, strict=True):
                send_eeg(udp, ("127.0.0.1", player.pipeline.source.port.number), samples)
            wait_for(lambda: serve() or sum(map(len, scores)) == sum(map(len, alone)))
    for player in players:
        player.close()
    assert scores == [[made.score for made in decisions] for decisions in alone]
