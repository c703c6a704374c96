import json
import os
import shutil
import socket
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from coopbci.decoding.classifiers import fit_svm
from coopbci.errors import InputError
from coopbci_clients.cli.commands import doctor
from coopbci_clients.cli.main import run
from tests.headsets.muses import Muse
from tests.support import cli_json, free_port_pair


def test_on_a_desktop_with_bluetooth_it_names_nobody_and_connects_to_nothing(
    bluez, screen, tmp_path
):
    muse = bluez.add(Muse("Muse-1A2B"))
    found = cli_json("doctor", "--out", tmp_path / "Zoe" / "new")
    checks = {check["name"]: check for check in found["checks"]}
    assert {"window", "sound", "speech", "bluetooth", "ports", "address", "disk"} <= set(checks)
    assert all(checks[name]["ok"] for name in ("window", "bluetooth", "sleep", "cvxpy"))
    assert all(check["ok"] != bool(check["advice"]) for check in checks.values())
    assert "in sight: 1" in checks["bluetooth"]["found"]
    assert not any(word in json.dumps(found) for word in ("Zoe", "1A2B", str(tmp_path)))
    assert muse.attempts == list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="it takes away Linux's screen and Bluetooth")
def test_each_failure_has_its_remedy(monkeypatch, capsys, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        taken = f"osc://127.0.0.1:{other.getsockname()[1]}"
        monkeypatch.setattr(doctor, "usual_urls", lambda: [taken])
        monkeypatch.setattr(doctor, "local_addresses", list)
        monkeypatch.setattr(doctor, "Sounds", lambda: 1 / 0)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2e8))
        monkeypatch.setattr(os, "environ", {**os.environ, "DISPLAY": "", "PATH": str(tmp_path)})
        monkeypatch.setitem(sys.modules, "cvxpy", None)
        assert run(["doctor"]) == 0
    lines = capsys.readouterr().out.splitlines()
    failures = {line.split()[1]: line for line in lines if line.startswith("FAILS")}
    remedies = {
        "window": "--headless",
        "sound": "ZeroDivisionError",
        "speech": "install espeak-ng",
        "bluetooth": "USB adapter",
        "ports": "Close the program",
        "address": "Wi-Fi",
        "disk": "200 MB",
        "sleep": "power settings",
        "cvxpy": "pip install cvxpy",
    }
    assert {name: words in failures[name] for name, words in remedies.items()} == dict.fromkeys(
        remedies, True
    )


def test_a_taken_port_for_the_page_is_told_and_is_no_failure(monkeypatch):
    monkeypatch.setattr(doctor, "usual_urls", list)
    monkeypatch.setattr(doctor, "DEFAULT_PORT", free_port_pair())
    with socket.create_server(("127.0.0.1", 0)) as other:
        monkeypatch.setattr(doctor, "WEB_PORT", port := other.getsockname()[1])
        assert f"TCP {port} is taken" in doctor._ports()
    assert f"the page's, TCP {port}" in doctor._ports()


@pytest.mark.parametrize("missing", ["cvxpy", "clarabel"])
def test_what_needs_cvxpy_says_so(monkeypatch, missing):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(InputError, match="need CVXPY"):
        fit_svm(np.zeros((4, 2)), np.ones((4, 2)), 0.1)
