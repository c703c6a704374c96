import importlib
import os
import pkgutil
import secrets
import select
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
import zmq
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

import coopbci
from coopbci import headsets, language
from coopbci.files.settings import load_settings
from coopbci.launch.group import ProcessGroup
from coopbci.server.server import ServerSpec
from coopbci.store.sessions import Store
from tests.support import simulated_blocks

os.environ.setdefault("OMP_NUM_THREADS", "1")
# No test reaches this computer's own Bluetooth or power management: Linux has both on this bus.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "unix:path=/nonexistent/coopbci-tests"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


NO_DATA = "COOPBCI_DATA does not name the whole folder of public recordings"
DATA_FOLDERS = ("focus-relax", "formats", "imagery", "neurosky", "speller", "ssvep", "wire")


def _forbid_skipping(report):
    """With COOPBCI_NO_SKIPS, only the want of recordings excuses, and only if none were named."""
    excused = NO_DATA in str(report.longrepr) and not os.environ.get("COOPBCI_DATA")
    if report.skipped and os.environ.get("COOPBCI_NO_SKIPS") and not excused:
        report.outcome = "failed"
        report.longrepr = f"COOPBCI_NO_SKIPS is set, but this was skipped: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skipping((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skipping((yield))


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(NO_DATA in str(report.longrepr) for report in skipped):
        terminalreporter.write_line(f"Tests skipped for want of the public recordings: {count}")


@pytest.fixture(autouse=True)
def _own_choices(tmp_path_factory, monkeypatch):
    """No test reads or changes what a host chose, on this computer or in another test."""
    folder = tmp_path_factory.getbasetemp() / f"config-{secrets.token_hex(4)}"
    monkeypatch.setenv("XDG_CONFIG_HOME", str(folder))
    with language.using(language.ENGLISH):
        yield


@pytest.fixture(scope="session", autouse=True)
def _seeded_cues():
    """A live calibration draws its order afresh. In this process, it is the same on every run."""
    from coopbci.online import pipeline

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "CueSchedule", partial(pipeline.CueSchedule, seed=0))
        yield


@pytest.fixture(scope="session", autouse=True)
def _seeded_examples():
    """Hypothesis draws constants from every module of ours that has been imported, seed or no seed.

    It is kept to those that the collection imported, so no example depends on the tests before it.
    """
    with pytest.MonkeyPatch.context() as patch:
        if gather := getattr(providers, "_get_local_constants", None):
            constants = gather()
            patch.setattr(providers, "_get_local_constants", lambda: constants)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("COOPBCI_DATA")
    if not folder or not all(Path(folder, name).is_dir() for name in DATA_FOLDERS):
        pytest.skip(NO_DATA)
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def screen():
    """A virtual screen, which DISPLAY names for the rest of the run."""
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    reader, writer = os.pipe()
    command = ["Xvfb", "-displayfd", str(writer), "-screen", "0", "1280x720x24"]
    with subprocess.Popen(
        [*command, "-nolisten", "tcp", "-noreset"],
        pass_fds=[writer],
        stderr=subprocess.DEVNULL,
    ) as server:
        os.close(writer)
        assert select.select([reader], [], [], 60)[0], "Xvfb did not start"
        with os.fdopen(reader) as pipe:
            os.environ["DISPLAY"] = display = ":" + pipe.readline().strip()
        yield display
        server.terminate()


@pytest.fixture
def bluez(monkeypatch):
    """A stand-in for Linux's Bluetooth, on a private bus that the test's processes use."""
    if sys.platform != "linux" or not shutil.which("dbus-daemon"):
        pytest.skip("it needs Linux, with dbus-daemon")
    from tests.headsets.bluez import BlueZ, private_bus

    with private_bus() as address, BlueZ(address) as stand_in:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield stand_in


class Clock:
    now = 1000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    """The sources' clock. It moves only when the test adds to `now`, however busy the machine."""
    clock = Clock()
    for found in pkgutil.walk_packages(headsets.__path__, "coopbci.headsets."):
        if hasattr(module := importlib.import_module(found.name), "monotonic"):
            monkeypatch.setattr(module, "monotonic", clock)
    return clock


@pytest.fixture
def context():
    """Keeps its sockets, so that it can close them all."""

    class Keeping(zmq.Context):
        def socket(self, kind):
            sockets.append(super().socket(kind))
            return sockets[-1]

    sockets, context = [], Keeping()
    yield context
    context.destroy(linger=0)


@pytest.fixture
def serve(tmp_path):
    """Starts a server process, and returns the host's address."""

    def start(game=None, **spec):
        settings = load_settings(
            None, game={"game": "trail", "countdown_seconds": 0.25, **(game or {})}
        )
        return processes.serve(ServerSpec(settings=settings, store=Store(str(tmp_path)), **spec))

    with ProcessGroup() as processes:
        yield start
        processes.check()


@pytest.fixture(scope="session")
def profile_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("profile") / "profile.json"
    coopbci.save_profile(coopbci.calibrate(**simulated_blocks()), path)
    return path
