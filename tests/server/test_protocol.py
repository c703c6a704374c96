"""A real server process, driven by clients that know only the documented protocol."""

import contextlib
from dataclasses import replace

import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from coopbci.analysis.simulation import coin_flips
from coopbci.game.events import DecisionEvent
from coopbci.messages import Scene
from coopbci.server.server import KEY_FILE, MAX_MATCHES
from coopbci.store.sessions import find_sessions, load_session
from coopbci.transport.invitations import derive, stored_seed
from coopbci.transport.links import Feed
from coopbci.transport.server_sockets import MAX_CONNECTIONS, MAX_REQUEST_BYTES, MESSAGES_PER_SECOND
from tests.support import wait_for
from tests.transport.bare import Client, Spectator, connect


def until(condition, *parties):
    def beat():
        for local in parties:
            local.beat()
        return condition()

    return wait_for(beat)


def playing(context, invitation, match="main"):
    a = Client(context, invitation, "a", match, role="turn", secret="of a")
    b = Client(context, invitation, "b", match, role="move", secret="of b")
    eye = Spectator(context, invitation, match)
    until(lambda: eye.phase() == "playing", a, b, eye)
    return a, b, eye


def play_on(seconds, *parties):
    """Let that much of the match be played. The spectator comes last."""
    eye = parties[-1]
    goal = eye.state["seconds"] + seconds
    until(lambda: eye.state["seconds"] >= goal, *parties)


def votes(root, player):
    (folder,) = find_sessions([root])
    return [
        e
        for e in load_session(folder).events
        if isinstance(e, DecisionEvent) and e.player == player
    ]


def invitation_for(permission, host, root):
    return replace(host, secret_key=derive(stored_seed(root / KEY_FILE), permission)).invitation


def test_a_bare_client_finishes_over_curve_and_gets_a_rematch(serve, context, tmp_path):
    game = {"course": "sprint", "units_per_second": 3, "seconds_per_circle": 72}
    address = serve(game, speed=8, invite_only=True)
    a, b, eye = playing(context, invitation_for("player", address, tmp_path))
    a.obedient = b.obedient = True
    a.every = b.every = 0.03
    until(lambda: eye.phase() == "result" and eye.scene["leaders"], a, b, eye)
    assert eye.state["outcome"] == "finished"
    assert sorted(eye.scene["leaders"][0]["names"]) == ["a", "b"]

    late = Spectator(context, invitation_for("spectator", address, tmp_path))
    until(lambda: late.scene and late.state, a, b, late)
    assert len(late.scene["path"]) > 50

    first, host = eye.state["session"], Client(context, address.invitation)
    host.send("command", action="rematch")
    until(lambda: a.cue["session"] != first and a.cue["phase"] == "playing", a, b)
    assert a.cue["role"] == "move"
    host.send("command", action="next")
    until(lambda: {"leave"} == {m.get("action") for m in a.others}, a, b)
    until(lambda: eye.phase() == "lobby" and not eye.state["players"], a, b, eye)
    outcomes = {load_session(folder).result.outcome for folder in find_sessions([tmp_path])}
    assert outcomes == {"finished", "aborted"}


def test_late_repeated_reordered_and_borrowed_events_do_not_count(serve, context, tmp_path):
    a, b, eye = playing(context, serve().invitation)
    b.decide("focus", stamp=b.cue["stamp"] - 5)
    b.decide("focus", stamp=b.cue["stamp"] + 7200)
    b.decide("relax")
    b.decide("focus", sequence=b.sequence)
    b.decide("focus", sequence=0)
    a.decide("focus", player="b", sequence=10**6)
    play_on(1, a, b, eye)
    assert {vote.state for vote in votes(tmp_path, "b")} == {"relax"}
    assert eye.state["y"] == 0
    b.state = "focus"
    until(lambda: eye.state["y"] < 0, a, b, eye)


def test_an_empty_seat_goes_back_only_to_its_owner(serve, context):
    invitation = serve().invitation
    a, _, eye = playing(context, invitation)
    until(lambda: "not connected" in eye.state["notice"], a, eye)
    thief = Client(context, invitation, "b", secret="a guess")
    until(lambda: thief.others, a, thief)
    assert "Somebody is playing as b" in thief.others[0]["reason"]
    owner = Client(context, invitation, "b", secret="of b")
    until(lambda: eye.phase() == "playing", a, thief, owner, eye)
    assert thief.cue is None


def test_each_invitation_allows_only_its_own_part(serve, context, tmp_path):
    address = serve(invite_only=True)
    a, b, eye = playing(context, invitation_for("player", address, tmp_path))
    onlooker = Client(context, invitation_for("spectator", address, tmp_path))
    onlooker.send("hello", player="c")
    onlooker.send("command", action="abort")
    onlooker.send("decision", player="b", state="focus", sequence=10**6, stamp=b.cue["stamp"])
    a.send("command", action="abort")
    uninvited = [
        replace(address, secret_key=b"x" * 32),
        replace(address, server_key=b"", secret_key=b""),
    ]
    foreign_files = [Client(context, other.invitation, "s") for other in uninvited]
    spies = [Spectator(context, other.invitation) for other in uninvited]
    for stranger in foreign_files:
        stranger.socket.sndtimeo, stranger.name = 0, ""
        with contextlib.suppress(zmq.Again):  # the server may have hung up already
            stranger.send("command", action="abort")
    until(lambda: len(onlooker.others) == 3 and a.others, a, b, onlooker)
    play_on(1, a, b, *foreign_files, *spies, eye)

    assert all(refusal["final"] for refusal in onlooker.others + a.others)
    assert not any(spy.state or spy.scene for spy in spies)
    assert not any(stranger.cue or stranger.others for stranger in foreign_files)
    assert (eye.state["y"], len(eye.state["players"])) == (0, 2)


def test_a_bad_peer_and_a_frozen_spectator_hold_nobody_up(serve, context, tmp_path):
    invitation = serve().invitation
    a, b, eye = playing(context, invitation)
    Spectator(context, invitation)  # never reads
    for junk in (
        b"",
        b"\xff\x00",
        b"[" * 9000,
        b'{"type":"decision","score":NaN}',
        b"x" * (MAX_REQUEST_BYTES + 1),
    ):
        connect(context, invitation, zmq.DEALER).send(junk)
    began = eye.state["t"]
    for _ in range(100):
        for _ in range(200):
            a.decide("relax")
        b.beat()
    b.state = "focus"
    until(lambda: eye.state["y"] < -1, a, b, eye)
    assert len(votes(tmp_path, "a")) < MESSAGES_PER_SECOND * (eye.state["t"] - began + 5)


def test_one_match_waiting_for_a_player_does_not_stop_another(serve, context):
    invitation = serve().invitation
    a, _, waiting = playing(context, invitation, "first")
    c, d, other = playing(context, invitation, "second")
    until(lambda: waiting.phase() == "paused", a, c, d, waiting)
    play_on(1, a, c, d, waiting, other)
    assert waiting.phase() == "paused"


def test_another_version_is_told_so(serve, context):
    client = Client(context, serve().invitation)
    client.send("hello", player="a", version=2)
    until(lambda: client.others, client)
    assert client.others[0]["final"]
    assert "version 1" in client.others[0]["reason"]


def test_matches_past_the_limit_are_refused(serve, context):
    client = Client(context, serve().invitation)
    for number in range(MAX_MATCHES):  # with "main", one too many
        client.send("hello", player="a", match=f"m{number}")
    until(lambda: client.others, client)
    assert "full" in client.others[0]["reason"]


def test_connections_past_the_limit_are_refused(serve, context):
    resource = pytest.importorskip("resource")
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 4096)), hard))
    address = serve()
    seated = Client(context, address.invitation, "a")
    until(lambda: seated.cue, seated)
    admitted = 0
    for _ in range(MAX_CONNECTIONS + 5):
        newcomer = context.socket(zmq.DEALER)
        newcomer.reconnect_ivl = -1
        monitor = newcomer.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        )
        newcomer.connect(address.control)
        admitted += recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED
        newcomer.disable_monitor()
        monitor.close()
    assert admitted == MAX_CONNECTIONS - 1
    seated.cue = None
    until(lambda: seated.cue, seated)


def test_a_match_is_shown_before_its_score_of_chance_is_known_and_then_with_it(context, serve):
    address = serve()
    with Feed(address) as feed:
        wait_for(lambda: feed.receive(0.1), "the subscription")
        Client(context, address.invitation).send("command", action="next", game={"game": "gates"})
        scenes = []

        def told():
            arrived = (m for m in feed.receive(0.1) if isinstance(m, Scene))
            scenes.extend(scene for scene in arrived if scene.game.game == "gates")
            return scenes and scenes[-1].chance_score is not None

        wait_for(told)
    assert scenes[0].chance_score is None
    assert scenes[-1].chance_score == coin_flips(scenes[-1].course, scenes[-1].game).median_score
