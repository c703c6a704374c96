"""`coopbci doctor`: check this machine before an event."""

import contextlib
import platform
import shutil
import socket
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from rich.text import Text

import coopbci
from coopbci.decoding.classifiers import load_cvxpy
from coopbci.errors import InputError
from coopbci.headsets.bluetooth.protocol import RadioState
from coopbci.headsets.brainflow import load_brainflow
from coopbci.headsets.discovery import finder_for, is_often_taken, usual_urls
from coopbci.headsets.nearby import NearbyHeadbands
from coopbci.settings.session import RecordingSettings
from coopbci.system.hosts import LOOPBACK, local_addresses
from coopbci.transport.invitations import DEFAULT_PORT
from coopbci_clients.cli import options
from coopbci_clients.cli.awake import kept_awake
from coopbci_clients.cli.output import JsonFlag, plain, results, show, show_json
from coopbci_clients.desktop.sounds import Sounds
from coopbci_clients.desktop.speller.loop import measure_refresh
from coopbci_clients.desktop.voice import Voice
from coopbci_clients.desktop.window import Window
from coopbci_clients.web.launcher import DEFAULT_PORT as WEB_PORT

RADIO_SECONDS = 10.0  # for Bluetooth to start, which can wait for a question of permission
SIGHT_SECONDS = 2.0
MIN_FREE_BYTES = 10**9  # about a day of two players' raw EEG
LIBRARIES = "numpy scipy pyglet bleak pyzmq pylsl pyttsx3 cvxpy-base clarabel brainflow"


@dataclass(frozen=True, slots=True)
class Check:
    """The result of one check: what was `found`, and if it is not `ok`, the `advice` to mend it."""

    name: str
    ok: bool
    found: str
    advice: str


def command(out: options.RecordingsFolder = None, as_json: JsonFlag = False) -> None:
    """Check this machine before an event, and say how to mend what fails.

    It connects to no headset and sends nothing. The output names no person, folder or headband, so
    it can go into a bug report as it is.
    """
    folder = Path(out or RecordingSettings().folder)
    steps: dict[str, Callable[[], str]] = {
        "window": _window,
        "sound": _sound,
        "speech": _speech,
        "bluetooth": _bluetooth,
        "ports": _ports,
        "address": _address,
        "disk": lambda: _disk(folder),
        "sleep": _sleep,
        "cvxpy": _cvxpy,
        "brainflow": _brainflow,
    }
    system, libraries = _system(), _libraries()
    if not as_json:
        show(f"{system}\n{libraries}\n")
    checks = []
    for name, step in steps.items():
        checks.append(check := _check(name, step))
        if not as_json:
            word = ("ok    ", "green") if check.ok else ("FAILS ", "yellow")
            line = Text.assemble(word, f"{name:<10} ", plain(check.found or check.advice))
            results.print(line, soft_wrap=True)
    if as_json:
        show_json({"system": system, "libraries": libraries, "checks": checks})
    elif not all(check.ok for check in checks):
        show("\nWhat fails limits only what needs it: the game itself runs in a terminal too.")


def _check(name: str, step: Callable[[], str]) -> Check:
    """A step returns what it found, or raises InputError with the remedy."""
    try:
        return Check(name, True, step(), "")
    except InputError as error:
        advice = " ".join(str(error).split())
    except Exception as error:  # a broken library must not hide the checks after it
        advice = f"The check failed with {type(error).__name__}. Reinstall coopbci, or report this."
    if (home := Path.home()).name:
        advice = advice.replace(str(home), "~")
    return Check(name, False, "", advice)


def _system() -> str:
    return (
        f"coopbci {coopbci.__version__}, Python {platform.python_version()}, "
        f"{platform.system()} {platform.release()} {platform.machine()}"
    )


def _libraries() -> str:
    found = []
    for name in LIBRARIES.split():
        with contextlib.suppress(PackageNotFoundError):
            found.append(f"{name} {version(name)}")
    return ", ".join(found)


def _window() -> str:
    try:
        window = Window("coopbci doctor", size=(480, 270), smooth=False)
    except InputError as error:
        raise InputError(f"{error} Run it on a desktop, or use --headless or --web.") from None
    with window:
        drawn = "by the graphics card" if window.accelerated else "in software"
        refresh = measure_refresh(window, "#000000")
    if refresh is None:
        return f"Drawn {drawn}, not locked to the screen: the speller's timing is only rough."
    return f"Drawn {drawn}, locked to a screen of {refresh:.1f} Hz."


def _sound() -> str:
    with Sounds() as sounds:
        sounds.play("your turn")
    if sounds.trouble:
        raise InputError(sounds.trouble)
    return "A tone was played. If you heard none, check the volume and the output device."


def _speech() -> str:
    with Voice() as voice:
        if voice.trouble:
            raise InputError(voice.trouble)
    return "There is a voice."


def _bluetooth() -> str:
    with NearbyHeadbands() as nearby:
        end = time.monotonic() + RADIO_SECONDS
        while time.monotonic() < end and nearby.state in (RadioState.STARTING, RadioState.WORKING):
            if nearby.state is RadioState.WORKING:
                end = min(end, time.monotonic() + SIGHT_SECONDS)
            time.sleep(0.02)
            nearby.poll()
        if nearby.state is not RadioState.WORKING:
            raise InputError(nearby.advice(expected=True))
        return f"It is on. Muse headbands in sight: {len(nearby.headbands())}."


def _ports() -> str:
    problems, remark = [], ""
    for url in usual_urls():
        try:
            finder_for(url).close()
        except InputError as error:
            if is_often_taken(url):
                remark = " TCP 5000 is taken, as by a Mac's AirPlay; only muse-io needs it."
            else:
                problems.append(str(error))
    for port in filter(_is_taken, (DEFAULT_PORT, DEFAULT_PORT + 1)):
        problems.append(
            f"TCP port {port} is in use. Close the other coopbci serve, or give --listen."
        )
    if problems:
        raise InputError(" ".join(problems))
    if _is_taken(WEB_PORT):
        page = f"TCP {WEB_PORT} is taken, so the page gets another port, and a new one each time."
    else:
        page = f"So is the page's, TCP {WEB_PORT}."
    return f"Those for phones' apps and for coopbci serve are free. {page}{remark}"


def _is_taken(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return True
    return False


def _address() -> str:
    if not (addresses := local_addresses()):
        raise InputError("This computer is on no network. For phones, join the same Wi-Fi as they.")
    spare = f" (or else {', '.join(addresses[1:3])})" if addresses[1:] else ""
    return f"Phones should use {addresses[0]}{spare}. The firewall must let Python in."


def _disk(folder: Path) -> str:
    folder = folder.absolute()
    try:
        nearest = next(place for place in (folder, *folder.parents) if place.exists())
        tempfile.TemporaryFile(dir=nearest).close()
        free = shutil.disk_usage(nearest).free
    except (OSError, StopIteration):
        raise InputError(
            "The folder for recordings cannot be written to. Choose another with --out."
        ) from None
    if free < MIN_FREE_BYTES:
        raise InputError(
            f"Only {free / 1e6:.0f} MB is free for recordings. Free {MIN_FREE_BYTES / 1e9:g} GB, "
            "or choose another disk with --out."
        )
    return f"{free / 1e9:.1f} GB is free for recordings."


def _sleep() -> str:
    with kept_awake() as agreed:
        if not agreed:
            raise InputError(
                "The system does not let a session keep it awake. Switch sleep off in its power "
                "settings."
            )
    return "A session keeps this computer awake, so long as its lid stays open."


def _cvxpy() -> str:
    load_cvxpy()
    return "The thesis preset can be fitted."


def _brainflow() -> str:
    try:
        version("brainflow")
    except PackageNotFoundError:
        return "It is not installed. Only brainflow:// needs it, and a Muse does not."
    load_brainflow()
    return "It loads."
