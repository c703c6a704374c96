"""macOS and Windows, each stood in for where our code meets it."""

import ctypes
import os
import select
import signal
import struct
import subprocess
import sys
import threading
from types import ModuleType, SimpleNamespace
from unittest import mock

import pytest

from coopbci.system import processes
from coopbci_clients.cli import awake, interrupts
from coopbci_clients.cli.terminal.keys import console_text
from coopbci_clients.desktop import platforms, sounds, voice
from coopbci_clients.desktop.speller.loop import CHECKED_FLIPS, FlipMonitor
from tests.support import running_cli, wait_for

on_posix = pytest.mark.skipif(os.name != "posix", reason="it stands in with a shell script")


def program(folder, monkeypatch, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def windll(monkeypatch):
    monkeypatch.setattr(ctypes, "windll", libraries := mock.Mock(), raising=False)
    return libraries


@pytest.fixture
def cocoa(monkeypatch):
    """pyglet on a Mac: importing `app` takes the signals, and makes the application's delegate."""
    app, methods = mock.Mock(), {}
    delegate = SimpleNamespace(method=lambda _: lambda f: methods.update({f.__name__: f}))

    def imported(name):
        if name != "app":
            raise AttributeError(name)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: pytest.fail("pyglet ends the process"))
        return app

    pyglet = ModuleType("pyglet")
    pyglet.__getattr__ = imported
    backend = SimpleNamespace(_AppDelegate_Implementation=SimpleNamespace(_AppDelegate=delegate))
    monkeypatch.setitem(sys.modules, "pyglet", pyglet)
    monkeypatch.setitem(sys.modules, "pyglet.app.cocoa", backend)
    monkeypatch.setattr(platforms, "_system", lambda: "darwin")
    monkeypatch.setattr(platforms, "quit_asked", threading.Event())
    platforms.pyglet_app.cache_clear()
    yield SimpleNamespace(app=app, methods=methods)
    platforms.pyglet_app.cache_clear()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_on_a_mac_signals_and_cmd_q_still_end_the_loop_in_good_order(cocoa, number):
    running = interrupts.until_interrupted()
    next(running)
    platforms.pyglet_app()
    signal.raise_signal(number)
    assert list(running) == []
    assert cocoa.methods["applicationShouldTerminate_"](None, None) == 0
    assert platforms.quit_asked.is_set()


def test_on_a_mac_the_application_is_launched_and_all_its_events_are_taken(cocoa):
    loop, window = cocoa.app.platform_event_loop, mock.Mock()
    loop.step.side_effect = [False, False, True]
    platforms.dispatch_events(window)
    assert loop.mock_calls == [mock.call.start(), *[mock.call.step(0)] * 3]
    assert window.mock_calls == [mock.call.dispatch_pending_events()]


def test_on_an_m1_cocoa_runs_its_own_loop_for_one_turn(cocoa):
    from_clock = []

    class CocoaAlternateEventLoop:
        clock = SimpleNamespace(schedule=from_clock.append, unschedule=from_clock.remove)
        exit = mock.Mock()

        def run(self, interval):
            assert interval is None, "pyglet must not redraw our window"
            (stop,) = from_clock
            stop(0.0)

    cocoa.app.event_loop = CocoaAlternateEventLoop()
    for _ in range(2):
        platforms.dispatch_events(mock.Mock())
    assert cocoa.app.event_loop.exit.call_count == 2
    assert not cocoa.app.platform_event_loop.step.called


@on_posix
def test_a_mac_speaks_every_text(tmp_path, monkeypatch):
    listed = (
        "Albert              en_US    # Hello!\n"
        "Eddy (Spanish (Spain)) es_ES    # Hola\n"
        "Anna                de_DE    # Hallo!\n"
        "Samantha            en_US    # Hello!\n"
    )
    script = f'[ "$2" = "?" ] && printf "{listed}" || (cat; echo " [$*]") >> {tmp_path}/said'
    program(tmp_path, monkeypatch, "say", script)
    monkeypatch.setenv("LANG", "de_DE.UTF-8")
    voices, speak = voice._speaker("darwin")
    assert voices == {"en": "Samantha", "de": "", "es": "Eddy (Spanish (Spain))"}
    speak("Ja", voices["de"])
    speak("-o Zoë", voices["en"])
    assert (tmp_path / "said").read_text("utf-8") == "Ja []\n-o Zoë [-v Samantha]\n"


def test_windows_speaks_every_text_through_the_real_engine(monkeypatch):
    """The driver's loop is that of pyttsx3's for Windows: a text takes one turn of it."""
    pyttsx3, said = pytest.importorskip("pyttsx3"), []

    class Driver:
        def __init__(self, proxy):
            self.proxy, self.text, self.voice = proxy, None, "zira"

        def getProperty(self, name):
            tags = {"david": "en-US", "hedda": "de-DE", "zira": "en-US"}
            installed = [SimpleNamespace(id=one, languages=[tag]) for one, tag in tags.items()]
            return installed if name == "voices" else self.voice

        def setProperty(self, _name, value):
            self.voice = value

        def say(self, text):
            self.proxy.setBusy(True)
            self.text = text

        def startLoop(self):
            self.proxy.setBusy(False)
            if self.text:
                said.append((self.text, self.voice))
                self.proxy.setBusy(False)

        def stop(self):
            self.text = None

        endLoop = destroy = stop

    monkeypatch.setitem(sys.modules, "pyttsx3.drivers.ours", SimpleNamespace(buildDriver=Driver))
    monkeypatch.setattr(pyttsx3.engine, "default_engine_by_sys_platform", lambda: "ours")
    voices, speak = voice._speaker("win32")
    for text, code in (("one", "en"), ("zwei", "de"), ("drei", "de"), ("four", "en")):
        speak(text, voices[code])
    assert said == [("one", "zira"), ("zwei", "hedda"), ("drei", "hedda"), ("four", "zira")]


@pytest.mark.parametrize(("fullscreen", "waits"), [(False, 1), (True, 0)])
def test_on_windows_a_flip_waits_for_the_compositor(windll, monkeypatch, fullscreen, waits):
    monkeypatch.setattr(platforms, "_system", lambda: "win32")
    platforms.wait_for_compositor(SimpleNamespace(fullscreen=fullscreen))
    assert windll.dwmapi.DwmFlush.call_count == waits


def test_on_windows_a_sound_s_voice_is_used_again(monkeypatch):
    from pyglet import clock

    class Player:
        """As with XAudio2: a voice goes back to the pool only from pyglet's clock."""

        def queue(self, _source):
            if not pool:
                pool.extend([object(), object()])
                made.extend(pool)
            self.voice = pool.pop()

        def play(self):
            pass

        def delete(self):
            clock.schedule_once(lambda _: pool.append(self.voice), 0)

    pool, made, now = [], [], SimpleNamespace(seconds=0)
    monkeypatch.setattr(sounds, "_media", lambda: SimpleNamespace(Player=Player, load=mock.Mock()))
    monkeypatch.setattr(sounds, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    heard = sounds.Sounds()
    for _ in range(200):
        now.seconds += sounds.HUM_SECONDS / 2
        heard.hum([0.5])
    assert not heard.trouble
    assert 0 < len(made) <= 10


def test_flips_that_leave_the_measured_rate_are_warned_of_once():
    flips = FlipMonitor(60.0, (warnings := []).append)
    for hertz, steady in [(59.9, True), (75, False), (75, False), (60, True)]:
        for count in range(CHECKED_FLIPS):
            flips.note((1 if count % 10 else 2) / hertz)  # a missed frame is no change of rate
        assert flips.steady == steady
    assert ["75 frames a second, not 60" in warning for warning in warnings] == [True]


def test_a_windows_console_is_never_read_beyond_what_waits():
    def key(letter="\0", code=0, down=1, kind=1):
        return struct.pack("<H2xiHHHHI", kind, down, 1, code, 0, ord(letter), 0)

    waiting = [key("à"), key("à", down=0), key(code=0x26), key(code=0x10), key("x", kind=2)]
    waiting += [key("\ud83d"), key("\ude00")]

    def peek(_console, _events, _count, found):
        found._obj.value = len(waiting)
        return 1

    def read(_console, events, _count, _found):
        assert waiting, "this would block"
        events.raw = b"".join(waiting)
        waiting.clear()
        return 1

    kernel32 = SimpleNamespace(PeekConsoleInputW=peek, ReadConsoleInputW=read)
    assert [console_text(kernel32, 0) for _ in range(2)] == ["à\x1b[A😀", ""]
    assert console_text(SimpleNamespace(PeekConsoleInputW=lambda *_: 0), 0) is None


def test_closing_a_windows_console_ends_the_loop_before_the_process(monkeypatch):
    running, waits = interrupts.until_interrupted(), []
    next(running)
    monkeypatch.setattr(interrupts, "time", SimpleNamespace(sleep=waits.append))
    assert not interrupts.on_console_event(0), "Ctrl-C is Python's to handle"
    assert interrupts.on_console_event(2)
    assert (list(running), len(waits)) == ([], 1)


CONSOLE_CLOSES = """
import os, signal, subprocess
from coopbci.system.processes import spawn

subprocess.CREATE_NEW_PROCESS_GROUP, subprocess.CREATE_NO_WINDOW = 0x200, 0x8000000
Popen = subprocess.Popen

def on_windows(command, *, creationflags, start_new_session, **options):
    own_console = bool(creationflags & subprocess.CREATE_NO_WINDOW)
    return Popen(command, start_new_session=own_console, **options)

subprocess.Popen = on_windows
signal.signal(signal.SIGHUP, lambda *_: None)
helper = spawn("json.tool")
os.killpg(0, signal.SIGHUP)
print(helper.communicate(b"42")[0].decode())
"""


@on_posix
def test_what_ends_all_on_a_windows_console_spares_the_helpers():
    """A process group stands in for the console."""
    command = [sys.executable, "-c", CONSOLE_CLOSES]
    done = subprocess.run(command, capture_output=True, text=True, start_new_session=True)
    assert done.stdout.strip() == "42"


def test_on_windows_a_helper_never_waits_in_a_read_of_its_input(monkeypatch):
    reader, writer = os.pipe()
    peeks = iter([0, 0, 1])

    def peek(_handle):
        if (waiting := next(peeks, None)) is None:
            raise BrokenPipeError
        return os.write(writer, b"x" * waiting), 0

    with open(reader) as stdin, open(writer), monkeypatch.context() as patch:  # noqa: PTH123
        patch.setitem(sys.modules, "_winapi", SimpleNamespace(PeekNamedPipe=peek))
        patch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
        patch.setattr(processes, "sys", SimpleNamespace(platform="win32", stdin=stdin))
        assert [processes.read_from_owner() for _ in range(2)] == [b"x", b""]


def test_on_linux_a_session_holds_off_sleep_until_it_ends(bluez, tmp_path):
    arguments = ("record", "--source", "sim://", "--out", tmp_path / "a.csv")
    with running_cli(*arguments, stderr=subprocess.DEVNULL) as process:
        wait_for((tmp_path / "a.csv").exists)
        assert select.select(bluez.inhibitors, [], [], 0.2)[0] == []
        process.terminate()
        assert select.select(bluez.inhibitors, [], [], 60)[0] == bluez.inhibitors != []


@on_posix
def test_a_mac_and_windows_are_kept_awake_and_a_refusal_stops_nothing(
    tmp_path, monkeypatch, windll
):
    program(tmp_path, monkeypatch, "caffeinate", f"echo $* > {tmp_path}/asked; exec sleep 60")
    monkeypatch.setattr(awake, "sys", SimpleNamespace(platform="darwin"))
    with awake.kept_awake():
        asked = wait_for(lambda: (tmp_path / "asked").exists() and (tmp_path / "asked").read_text())
    assert asked == f"-d -i -w {os.getpid()}\n"
    awake.sys.platform, set_state = "win32", windll.kernel32.SetThreadExecutionState
    with awake.kept_awake() as agreed:
        assert agreed
    assert [call.args[0].value for call in set_state.mock_calls] == [0x8000_0003, 0x8000_0000]
    set_state.return_value = 0
    with awake.kept_awake() as agreed:
        assert not agreed
