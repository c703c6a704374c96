"""Small helpers that tests in every folder share."""

import contextlib
import json
import random
import socket
import subprocess
import sys
import time

import psutil

from coopbci.eeg import Recording
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.store.sessions import EVENTS, find_sessions, load_session

COOPBCI = [sys.executable, "-m", "coopbci_clients"]

# Below the range that systems hand out, so that nobody is given a free port before it is used.
PORTS = range(20_000, 30_000, 2)


def wait_for(condition, what="the condition", seconds=90):
    """Return the first true result of `condition`. The limit only ends a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.005)
    return result


def send_eeg(udp, address, samples):
    """Send (n, 4) in µV as a phone does, in OSC bundles of `/muse/eeg` messages."""
    element = (36).to_bytes(4) + b"/muse/eeg\0\0\0,ffff\0\0\0"
    rows = [element + row.tobytes() for row in samples.astype(">f4")]
    for start in range(0, len(rows), 32):
        udp.sendto(b"#bundle\0" + (1).to_bytes(8) + b"".join(rows[start : start + 32]), address)


def free_port(kind=socket.SOCK_DGRAM):
    for port in random.sample(PORTS, 100):
        with contextlib.suppress(OSError), socket.socket(type=kind) as probe:
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no free port")


def has_ended(process):
    """Ask a psutil.Process only once, since it can vanish between two questions."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def sessions(root):
    """Return the sessions so far, oldest first. A manifest is whole once its log exists."""
    begun = (folder for folder in find_sessions([root]) if (folder / EVENTS).exists())
    return sorted(map(load_session, begun), key=lambda session: session.manifest.created)


def run_cli(*arguments, **options):
    """Run the real command to its end. A traceback fails the test."""
    done = subprocess.run(
        [*COOPBCI, *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def cli_json(*arguments, **options):
    done = run_cli(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def cli_refusal(*arguments, **options):
    """Return what a command says of a mistake, having checked that it says so briefly."""
    done = run_cli(*arguments, **options)
    assert done.returncode != 0
    assert 1 <= len(done.stderr.splitlines()) <= 2, done.stderr
    return done.stderr


@contextlib.contextmanager
def running_cli(*arguments, prefix=(), **options):
    """Start the real command; afterwards end it and its children, if they still run."""
    options = {"stdout": subprocess.PIPE, "stdin": subprocess.DEVNULL, **options}
    command = [*prefix, *COOPBCI, *map(str, arguments)]
    with subprocess.Popen(command, encoding="utf-8", **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        child.kill()
                process.kill()


def simulated_blocks(seed=0, blocks=4, seconds=10, skill=1.0):
    """Return {"relax": [...], "focus": [...]}: alternating blocks from one simulated person."""
    return blocks_of(SyntheticSubject(seed, skill), blocks, seconds)


def blocks_of(subject, blocks, seconds):
    person = {"relax": [], "focus": []}
    for _ in range(blocks):
        for state, recordings in person.items():
            subject.cue(state)
            subject.emit(384)
            recordings.append(
                Recording(subject.emit(seconds * 256), subject.rate, subject.channels)
            )
    return person


def free_port_pair():
    """Return a TCP port for a game server, which takes the next one too."""
    for port in random.sample(PORTS, 100):
        with contextlib.suppress(OSError), socket.socket() as first, socket.socket() as second:
            first.bind(("127.0.0.1", port))
            second.bind(("127.0.0.1", port + 1))
            return port
    raise AssertionError("no free pair of ports")
