"""The lesson before calibration."""

import pytest

from coopbci.hosting.effects import Announce
from coopbci.hosting.events import Do
from coopbci.hosting.state import At, Plan
from coopbci.settings.session import PlayerSettings, SessionSettings
from tests.hosting.hosts import PLAN, Host

STEPS = (At.TEACHING, At.CALIBRATION)


def people(*sources):
    players = (PlayerSettings(name=f"P{n}", source=source) for n, source in enumerate(sources))
    return SessionSettings(players=tuple(players))


WEARERS = people("osc://127.0.0.1:5000", "osc://127.0.0.1:5001")


@pytest.mark.parametrize("hostless", [(), STEPS])
def test_each_tries_their_sounds_alone_and_then_together_and_it_ends_by_itself(hostless):
    host = Host(Plan(steps=STEPS, hostless=hostless), WEARERS)
    while host.state.at is At.TEACHING:
        host.wait(0.5)
    assert host.now < 35
    alone = [("stop", 0), ("your turn", 0), ("stop", 1), ("your turn", 1)]
    together = [("stop", 0), ("stop", 1), ("your turn", 0), ("your turn", 1)]
    assert [(one.sound, one.index) for one in host.done(Announce) if one.sound] == alone + together


def test_keys_and_simulated_people_need_no_lesson():
    assert Host(Plan(steps=STEPS), people("key://", "sim://")).state.at is At.CALIBRATION
    host = Host(Plan(steps=STEPS), people("key://", "osc://127.0.0.1:5000"))
    assert [row.label for row in host.screen.rows] == ["P1"]


def test_it_can_be_skipped_and_comes_again_only_for_somebody_new(rooms):
    room = rooms(PLAN, WEARERS).do(Do.GO_ON)
    assert room.state.at is At.TEACHING
    room.do(Do.GO_ON).do(Do.CHANGE_PLAYERS).name("P0", "P1")
    assert room.state.at is At.CALIBRATION
    room.do(Do.NEXT_PAIR).do(Do.GO_ON).name("C", "D")
    assert room.state.at is At.TEACHING
