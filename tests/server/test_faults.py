"""`serve` and `join` as real processes, and the things that go wrong with them."""

import contextlib
import json
import os
import shutil
import signal
import subprocess

import psutil
import pytest
from pythonosc.udp_client import SimpleUDPClient

import coopbci
from coopbci.game import events as ev
from coopbci.headsets.simulated.source import SimulatedSource
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.store.player_recordings import (
    EEG,
    DecisionEntry,
    find_player_recordings,
    load_player_recording,
)
from coopbci.store.sessions import EVENTS, find_sessions, load_session
from tests.server.test_protocol import play_on, until
from tests.support import free_port, free_port_pair, running_cli, sessions, wait_for
from tests.transport.bare import Client, Spectator


@pytest.fixture
def start(tmp_path):
    """Starts a command that records into `tmp_path`."""
    with contextlib.ExitStack() as stack:
        yield lambda *words, **options: stack.enter_context(
            running_cli(*words, "--out", tmp_path, **options)
        )


def listening(start, listen="127.0.0.1:0", **options):
    server = start("serve", "--listen", listen, "--json", **options)
    return server, json.loads(server.stdout.readline())


def events(root, kind):
    return [e for session in sessions(root) for e in session.events if isinstance(e, kind)]


def last_phase(root):
    return next((event.phase for event in reversed(events(root, ev.PhaseChanged))), None)


class Phone:
    def __init__(self, port):
        self.source, self.client = (
            SimulatedSource(SyntheticSubject()),
            SimpleUDPClient("127.0.0.1", port),
        )

    def beat(self):
        if chunk := self.source.read():
            for row in chunk.samples.tolist():
                self.client.send_message("/muse/eeg", row)


def test_a_node_may_come_first_be_killed_and_return(start, context, tmp_path, profile_file):
    address = f"coopbci://127.0.0.1:{free_port_pair()}"
    joining = ("join", address, "--name", "a", "--source", "sim://", "--role", "turn")
    node = start(*joining, "--profile", profile_file, stderr=subprocess.PIPE)
    next(line for line in node.stderr if "No answer" in line)
    listening(start, address)
    b, eye = Client(context, address, "b"), Spectator(context, address)
    until(lambda: eye.state.get("acting") == ["turn"], b, eye)

    node.kill()
    until(lambda: "not connected" in eye.state["notice"], b, eye)
    assert "Waiting for a" in eye.state["notice"]
    last = [vote for vote in events(tmp_path, ev.DecisionEvent) if vote.player == "a"][-1]
    assert events(tmp_path, ev.PhaseChanged)[-1].t - last.t <= 1

    recorder = load_player_recording(find_player_recordings([tmp_path])[0])
    journalled = [entry for entry in recorder.journal if isinstance(entry, DecisionEntry)]
    heard = [vote.score for vote in events(tmp_path, ev.DecisionEvent) if vote.player == "a"]
    assert {entry.score for entry in journalled} >= set(heard[:-4])  # four decisions are a second
    assert len(coopbci.read(recorder.folder / EEG).samples) >= journalled[-1].sample

    start(*joining)  # it finds the profile that it used
    until(lambda: eye.phase() == "playing", b, eye)
    assert len(find_player_recordings([tmp_path])) == 2


def test_a_silent_headset_pauses_the_match_until_it_returns(start, context, profile_file):
    address, port = listening(start)[1]["player"], free_port()
    source = f"osc://127.0.0.1:{port}"
    start("join", address, "--name", "a", "--source", source, "--profile", profile_file)
    phone, b, eye = Phone(port), Client(context, address, "b"), Spectator(context, address)
    until(lambda: eye.phase() == "playing", phone, b, eye)
    until(lambda: eye.state["notice"].startswith("Waiting for a: "), b, eye)
    until(lambda: eye.phase() == "playing", phone, b, eye)
    phone.client.close()


def test_a_killed_server_resumes_paused_and_ctrl_c_keeps_the_record(start, context, tmp_path):
    server, invitations = listening(start, f"127.0.0.1:{free_port_pair()}")
    address = invitations["host"]
    a, b = (Client(context, address, name, secret=name) for name in "ab")
    a.state = b.state = "focus"
    eye = Spectator(context, address)
    until(lambda: eye.state.get("seconds", 0) > 2, a, b, eye)
    server.kill()
    server.wait()
    eye.beat()
    before = eye.state
    assert before["seconds"] - events(tmp_path, ev.HalfSecond)[-1].seconds <= 1

    server, _ = listening(start, address)
    until(lambda: eye.state["notice"] == "Paused by the host", a, b, eye)
    assert eye.state["session"] == before["session"]
    assert eye.state["y"] == pytest.approx(before["y"], abs=1.5)
    Client(context, address).send("command", action="resume")
    play_on(1, a, b, eye)

    server.send_signal(signal.SIGINT)
    assert server.wait() == 0
    assert [end.outcome for end in events(tmp_path, ev.Ended)] == ["aborted"]


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux's prlimit")
def test_a_full_disk_warns_and_play_goes_on_and_nothing_is_lost(
    start, context, tmp_path, profile_file
):
    quiet = {"stderr": subprocess.DEVNULL}  # the limit would apply to a captured file too
    server, invitations = listening(start, **quiet)
    address = invitations["player"]
    node = start(
        "join", address, "--name", "a", "--source", "sim://", "--profile", profile_file, **quiet
    )
    b, eye = Client(context, address, "b"), Spectator(context, address)
    until(lambda: eye.phase() == "playing", b, eye)
    (folder,), (recorder,) = find_sessions([tmp_path]), find_player_recordings([tmp_path])

    def limit(process, size):
        for one in (owner := psutil.Process(process.pid), *owner.children()):
            with contextlib.suppress(psutil.NoSuchProcess):  # a worker that has finished
                one.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))

    def warnings():
        advice = [player["condition"]["advice"] for player in eye.state["players"]]
        return [text for text in (eye.state["warning"], *advice) if "Cannot write" in text]

    limit(server, (folder / EVENTS).stat().st_size + 1001)
    limit(node, (recorder / EEG).stat().st_size + 20_001)
    until(lambda: len(warnings()) == 2, b, eye)
    play_on(1, b, eye)
    for process in (server, node):
        limit(process, psutil.RLIM_INFINITY)
    until(lambda: not warnings(), b, eye)
    for process in (node, server):
        process.terminate()
        assert process.wait() == 0

    steps = [step.seconds for step in events(tmp_path, ev.HalfSecond)]
    assert steps == [0.5 * (n + 1) for n in range(len(steps))]
    assert not load_session(folder).notes
    recording = coopbci.read(recorder / EEG)
    assert (recording.gaps, recording.notes) == ((), ())


@pytest.fixture
def two_hosts():
    """Two network namespaces joined by a cable: the prefix that runs a command in each."""
    if not (shutil.which("ip") and shutil.which("nft") and os.geteuid() == 0):
        pytest.skip("network namespaces need root, iproute2 and nftables")
    names = [f"coopbci-{os.getpid()}-{side}" for side in ("server", "laptop")]

    def ip(line):
        subprocess.run(["ip", *line.split()], check=True)

    with contextlib.ExitStack() as stack:
        for name in names:
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
        ip(f"-n {names[0]} link add cable type veth peer name cable netns {names[1]}")
        for number, name in enumerate(names, 1):
            ip(f"-n {name} address add 192.0.2.{number}/24 dev cable")
            ip(f"-n {name} link set cable up")
        yield [("ip", "netns", "exec", name) for name in names]


def test_players_on_another_host_play_through_loss_and_a_partition(
    two_hosts, start, tmp_path, profile_file
):
    there, here = two_hosts

    def drop(percent):
        rule = f"numgen random mod 100 <= {percent - 1} drop"
        chain = f"chain input {{ type filter hook input priority 0; {rule}; }}"
        for host in two_hosts:
            rules = f"flush ruleset\ntable inet faults {{\n{chain}\n}}\n"
            subprocess.run([*host, "nft", "-f", "-"], input=rules, text=True, check=True)

    drop(5)
    _, invitations = listening(start, "0.0.0.0:7600", prefix=there)
    assert invitations["player"].startswith("coopbci://192.0.2.1:7600/")
    for name in "ab":
        player = ("--name", name, "--source", "sim://", "--profile", profile_file)
        start("join", invitations["player"], *player, prefix=here)
    wait_for(
        lambda: any(step.acting for step in events(tmp_path, ev.HalfSecond)), "the ball to turn"
    )

    drop(100)
    wait_for(lambda: last_phase(tmp_path) == "paused", "a pause")
    played = len(events(tmp_path, ev.HalfSecond))
    (recorder, _) = find_player_recordings([tmp_path])
    size = (recorder / EEG).stat().st_size
    wait_for(
        lambda: (recorder / EEG).stat().st_size > size + 60_000, "some seconds of the partition"
    )
    assert len(events(tmp_path, ev.HalfSecond)) <= played + 2

    drop(5)
    wait_for(lambda: len(events(tmp_path, ev.HalfSecond)) > played + 4, "play to resume")
