"""A hurried run on a busy machine gives the result of a slow one."""

import contextlib
import json
import signal
import subprocess
import sys
import time
from itertools import cycle

import psutil
import pytest

from tests.support import running_cli


def demo(out, people, speed, *, stalled):
    """Return each player's figures. If `stalled`, the processes take turns to be frozen."""
    recorded = [part for person in people for part in ("--recorded", person)]
    command = "demo", *recorded, "--game", "together", "--headless", "--json", "--out", out
    with running_cli(*command, "--speed", speed, stderr=subprocess.DEVNULL) as process:
        for turn in cycle(range(3)) if stalled else ():
            if process.poll() is not None or (out / "report.html").exists():
                break
            with contextlib.suppress(psutil.NoSuchProcess, IndexError):
                child = psutil.Process(process.pid).children(recursive=True)[turn]
                child.send_signal(signal.SIGSTOP)
                time.sleep(0.2)
                child.send_signal(signal.SIGCONT)
            time.sleep(0.05)
        players = json.loads(process.communicate()[0])["players"]
    return [one["calibration"]["error"] for one in players], [
        one["play"]["error"] for one in players
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot freeze a process by a signal")
def test_real_recordings_calibrate_and_play_alike_when_hurried_and_stalled(data, tmp_path):
    people = [data / "focus-relax" / name for name in ("p03", "p04")]
    calm = demo(tmp_path / "calm", people, 15, stalled=False)
    hurried = demo(tmp_path / "hurried", people, 40, stalled=True)
    assert hurried[0] == calm[0]
    assert hurried[1] == pytest.approx(calm[1], abs=0.15)  # the layout and the stretch differ
