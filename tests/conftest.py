import os
import select
import shutil
import subprocess
from functools import partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("COOPBCI_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"COOPBCI_NO_SKIPS is set, but this was skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _seeded_cues():
    """A live calibration draws its order afresh. In this process, it is the same on every run."""
    from coopbci.net import calibrating

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calibrating, "Cueing", partial(calibrating.Cueing, seed=0))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("COOPBCI_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("COOPBCI_DATA does not name the folder of public recordings")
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
