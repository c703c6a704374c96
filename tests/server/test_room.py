"""A room with the time given by hand, for rules that take minutes."""

from types import SimpleNamespace

import pytest

from coopbci import messages as msg
from coopbci.files.settings import load_course
from coopbci.server.live_session import LiveSession
from coopbci.server.room import DESERTED_SECONDS, LOBBY_PATIENCE_SECONDS, Room
from coopbci.settings.game import GameSettings
from coopbci.store.sessions import Setup, Store, new_manifest
from coopbci.transport.server_sockets import Peer


@pytest.fixture
def room(tmp_path):
    setup = Setup(match="main", game=GameSettings(), course=load_course(GameSettings()))

    def new_session():
        return LiveSession(new_manifest("game", {}, setup), setup, Store(str(tmp_path)), 0.0)

    room = Room("main", SimpleNamespace(send=lambda *_: None), new_session, auto_start=False)
    yield room
    room.abort(0.0)


def greet(room, name, now=0.0, **fields):
    room.hello(Peer(name.encode(), "player"), msg.Hello(player=name, **fields), now)


def test_somebody_with_no_preference_makes_way_for_somebody_with_one(room):
    greet(room, "a")
    greet(room, "b", role="turn")
    assert {name: m.role for name, m in room.match.members.items()} == {"a": "move", "b": "turn"}


def test_a_seat_in_the_lobby_is_kept_for_a_minute(room):
    greet(room, "a")
    room.tick(LOBBY_PATIENCE_SECONDS - 1)
    assert room.seats
    room.tick(LOBBY_PATIENCE_SECONDS + 1)
    assert not room.seats


def test_a_deserted_match_makes_way_for_newcomers_in_the_end(room):
    greet(room, "a")
    room.command(msg.Command(action="start"), 0.0)
    for now, seated in [(DESERTED_SECONDS - 1, ["a"]), (DESERTED_SECONDS + 1, ["c"])]:
        room.tick(now)
        greet(room, "c", now)
        assert list(room.seats) == seated


def test_a_rematch_leaves_out_all_who_were_sent_away(room):
    for name in "abc":
        greet(room, name)
    for action, player in [("abort", ""), ("leave", "a"), ("leave", "b"), ("rematch", "")]:
        room.command(msg.Command(action=action, player=player), 0.0)
    assert list(room.seats) == ["c"]
