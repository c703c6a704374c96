import json
import os
import select
import signal
import socket
import sys

import pytest

from coopbci.eeg import MUSE_CHANNELS
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci_clients.cli.commands.scan import _phone_hint
from tests.headsets.lsl_loopback import outlet
from tests.headsets.senders import Phone, message
from tests.support import cli_json, cli_refusal, free_port, running_cli, wait_for


def scan_of_one_phone(*options):
    """Send EEG with AF7 flat until the live view shows that; press Ctrl-C; return the output."""
    pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")
    subject, shown = SyntheticSubject(0, 1.0), bytearray()
    screen, terminal = pty.openpty()
    url = f"osc://127.0.0.1:{free_port()}?rate=256"
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}

    def send_and_look():
        samples = subject.emit(12)
        samples[:, 1] = 800
        phone.say(
            message("/[red]p1/muse/batt", 6400, 0, 0, 0),
            message("/[red]p1/muse/elements/horseshoe", 1.0, 4.0, 2.0, 1.0),
            *(message("/[red]p1/muse/eeg", *row, 0.0) for row in samples.tolist()),
        )
        if select.select([screen], [], [], 0.02)[0]:
            shown.extend(os.read(screen, 65_536))
        return b"flat" in shown

    arguments = ("scan", url, "--seconds", 200, *options)
    with running_cli(*arguments, stderr=terminal, env=environment) as process, Phone(url) as phone:
        wait_for(send_and_look, "the live view")
        process.send_signal(signal.SIGINT)
        wait_for(lambda: send_and_look() and process.poll() is not None)
        output = process.stdout.read()
    os.close(screen)
    os.close(terminal)
    assert process.returncode == 0
    return output


def test_json_gives_the_app_battery_and_both_opinions_of_contact():
    (headset,) = json.loads(scan_of_one_phone("--json"))["headsets"]
    assert headset["url"].endswith("?prefix=%5Bred%5Dp1&rate=256")
    assert (headset["app"], headset["sender"]) == ("Mind Monitor", "127.0.0.1")
    assert (headset["rate"], headset["battery"]) == (256, 0.64)
    assert headset["contact"] == ["good", "flat", "good", "good"]
    assert headset["headset_contact"] == [1, 0, 0.5, 1]


def test_the_text_says_the_same():
    text = " ".join(scan_of_one_phone().split())
    assert "Mind Monitor from 127.0.0.1, 256 Hz" in text
    assert "battery 64%" in text
    assert "AF7 flat (headset: bad) AF8 good (headset: fair)" in text


def test_with_no_packets_it_says_what_a_phone_needs():
    found = cli_json("scan", "osc://127.0.0.1:0", "--seconds", 0.1)
    assert found["headsets"] == []
    assert found["listening"][0].replace("127.0.0.1", "0.0.0.0") in found["advice"][0]


@pytest.mark.parametrize(
    ("url", "addresses", "said"),
    [
        (
            "osc://0.0.0.0:7000",
            ["192.168.1.9", "10.0.0.2"],
            "192.168.1.9 (or else 10.0.0.2), port 7000",
        ),
        ("osc://10.0.0.2:5000", ["192.168.1.9", "10.0.0.2"], "to 10.0.0.2, port 5000."),
        ("osc://127.0.0.1:5000", ["192.168.1.9"], "coopbci scan osc://0.0.0.0:5000"),
        ("osc://0.0.0.0:5000", [], "on no network"),
    ],
)
def test_it_says_what_to_type_into_the_phone(url, addresses, said):
    assert said in _phone_hint([url], addresses)


def test_a_port_in_use_is_refused():
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        assert "in use" in cli_refusal("scan", f"osc://127.0.0.1:{other.getsockname()[1]}")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_lsl_streams_are_listed_and_ctrl_c_still_gives_the_result():
    sender = outlet("Muse", "scanned", MUSE_CHANNELS)
    with running_cli("scan", "lsl://", "--seconds", 200, "--json") as process:
        wait_for(sender.have_consumers)
        process.send_signal(signal.SIGINT)
        found = json.loads(process.communicate()[0])
    assert "lsl://Muse?source_id=scanned" in [headset["url"] for headset in found["headsets"]]
