import contextlib
import time

import zmq

from coopbci import messages as msg
from coopbci.node.node import Node
from coopbci.node.players import KeyPlayer
from coopbci.settings.session import PlayerSettings
from coopbci.store.sessions import Store
from coopbci.transport.invitations import Address
from tests.support import wait_for


def test_a_stamp_follows_the_time_since_its_cue_for_half_a_second_and_never_leads(
    context, tmp_path
):
    with context.socket(zmq.ROUTER) as server:
        address = Address(port=server.bind_to_random_port("tcp://127.0.0.1"))
        player = KeyPlayer(PlayerSettings(name="a"), "main", speed=10)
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
