"""`coopbci watch`, as a real process."""

import os
import select
import shutil
import signal
import socket
import subprocess
import time

import psutil
import pytest

from coopbci.hosting.machine import SEEING_SECONDS
from tests.clients.staging import broadcasting, playing
from tests.support import cli_refusal, running_cli, wait_for


def read_until(stream, wanted):
    return next(line for line in stream if wanted in line)


class Terminal:
    def __init__(self):
        self.ours, self.theirs = os.openpty()
        self.text = b""

    def running(self, *arguments):
        streams = dict.fromkeys(["stdin", "stdout", "stderr"], self.theirs)
        environment = {**os.environ, "TERM": "xterm", "COLUMNS": "110", "LINES": "30"}
        return running_cli(*arguments, env=environment, **streams)

    def shows(self, wanted):
        while select.select([self.ours], [], [], 0)[0]:
            self.text += os.read(self.ours, 65_536)
        return wanted.encode() in self.text

    def press(self, keys):
        os.write(self.ours, keys.encode())


@pytest.fixture
def terminal():
    if not hasattr(os, "openpty"):
        pytest.skip("this system has no pseudo-terminals")
    made = Terminal()
    yield made
    os.close(made.ours)
    os.close(made.theirs)


def test_with_no_screen_it_says_so_and_logs_the_match_and_the_lost_server():
    staged, environment = playing(5, name="hall"), {**os.environ, "DISPLAY": ""}
    with broadcasting(staged, playing(5, ("Other", "Match"))) as server:
        arguments = ["watch", server.address.invitation, "--match", "hall", "--web", "0"]
        headless = [] if psutil.LINUX else ["--headless"]
        with running_cli(*arguments, *headless, stderr=subprocess.PIPE, env=environment) as watch:
            assert headless or "no screen" in watch.stderr.readline()
            page = read_until(watch.stderr, "In a browser: http://127.0.0.1:")
            assert "?match=hall (open to this machine only)" in page
            assert "Ada" in read_until(watch.stderr, "Playing, 0:05 of 10:00")
            server.show(staged.play(2, silent=["Ben"]))
            read_until(watch.stderr, "Paused. Waiting for Ben.")
            server.close()
            read_until(watch.stderr, "does not answer")
            children = psutil.Process(watch.pid).children()
            watch.send_signal(signal.SIGINT)
            assert watch.wait() == 0
            assert children
            assert not any(child.is_running() for child in children)


def test_the_hosts_keys_work_in_a_terminal_which_is_then_restored(terminal):
    import termios

    def confirm(key, question):
        terminal.press(key)
        wait_for(lambda: terminal.shows(question), "the question")
        time.sleep(SEEING_SECONDS)
        terminal.press(key)

    before = termios.tcgetattr(terminal.theirs)
    with (
        broadcasting(playing(5, ("[red]Ada", "Ben"))) as server,
        terminal.running("watch", server.address.invitation, "--headless", "--host") as watch,
    ):
        wait_for(lambda: terminal.shows("P pause"), "the hints")
        assert terminal.shows("[red]Ada")
        terminal.press("\x1b[AP")  # an arrow must not be read as Escape, [ and A for abort
        wait_for(lambda: terminal.shows("") and server.commands, "the pause")
        confirm("2", "Calibrate Ben again?")
        wait_for(lambda: terminal.shows("") and len(server.commands) == 2, "the recalibration")
        sent = [(command.action, command.player) for command in server.commands]
        assert sent == [("pause", ""), ("calibrate", "Ben")]
        server.refusal = "Only the host's invitation controls a match."
        confirm("a", "Abort the match?")
        wait_for(lambda: terminal.shows(server.refusal), "the reason")
        terminal.press("q")
        wait_for(lambda: terminal.shows("") and watch.poll() is not None, "the end")
        assert watch.returncode == 0
    assert termios.tcgetattr(terminal.theirs) == before


@pytest.mark.skipif(not shutil.which("xdotool"), reason="xdotool is not installed")
def test_the_window_takes_the_hosts_keys(screen):
    def press(key):
        """A key that is sent to a named window stays down for good if that window closes on it."""
        time.sleep(SEEING_SECONDS)  # between tries
        subprocess.run(["xdotool", "mousemove", "300", "300", "key", key], check=True)

    with (
        broadcasting(playing(5)) as server,
        running_cli("watch", server.address.invitation, "--host", "--mute") as watch,
    ):
        wait_for(lambda: server.commands or press("a"), "the abort")
        assert server.commands[0].action == "abort"
        wait_for(lambda: watch.poll() is not None or press("q"), "the end")
        assert watch.returncode == 0


def test_mistakes_are_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        web = f"127.0.0.1:{taken.getsockname()[1]}"
        assert "the port is in use" in cli_refusal("watch", "127.0.0.1:1", "--web", web)
    assert "not an address" in cli_refusal("watch", "127.0.0.1:1", "--web", "what:ever")
