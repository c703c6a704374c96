import json
import signal
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest

import coopbci
from coopbci.eeg import MUSE_CHANNELS, Marker
from coopbci.headsets.osc.source import OscSource
from coopbci_clients.cli.main import run
from tests.headsets.senders import EPOCH, Phone, bundle, counter, eeg, message, row
from tests.support import cli_json, cli_refusal, free_port, run_cli, running_cli, wait_for


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.csv"


def recording_osc(out, *options):
    url = f"osc://127.0.0.1:{free_port()}"
    arguments = ("record", "--source", url, "--out", out, *options)
    return url, running_cli(*arguments, stderr=subprocess.PIPE)


def test_it_advises_while_waiting_and_counts_from_the_first_sample(out):
    url, running = recording_osc(out, "--seconds", 1.5, "--json")
    with running as process, Phone(url) as phone:
        assert "osc://0.0.0.0:" in process.stderr.readline()
        assert not out.exists()
        for n in range(450):
            phone.say(*[message("/Marker/2", 1)] * (n == 9), bundle(EPOCH + n / 220, eeg(n)))
        summary = json.loads(process.communicate()[0])
    got = coopbci.read(out)
    assert got.samples.tolist() == [row(n) for n in range(330)]
    assert (got.rate, got.channels, got.markers) == (220, MUSE_CHANNELS, (Marker(9, "/Marker/2"),))
    assert (process.returncode, summary["samples"], summary["rate"]) == (0, 330, 220)


def test_a_sender_that_stops_for_good_ends_the_recording_with_a_warning(out):
    url, running = recording_osc(out, "--seconds", 2)
    with running as process, Phone(url) as phone:
        process.stderr.readline()
        phone.say(*map(eeg, range(300)))
        warnings = process.communicate()[1]
    assert counter(coopbci.read(out)) == list(range(300))
    assert "Only 1.2 s of the 2 s" in warnings


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_keeps_the_file(out):
    with running_cli("record", "--source", "sim://?speed=20", "--out", out, "--json") as process:
        wait_for(lambda: out.exists() and out.stat().st_size > 50_000)
        process.send_signal(signal.SIGINT)
        summary = json.loads(process.communicate()[0])
    assert (process.returncode, len(coopbci.read(out).samples)) == (0, summary["samples"])


def test_a_real_file_is_recorded_to_its_end_with_its_gap(data, out):
    path = data / "formats/mind-monitor-disconnect.zip"
    summary = cli_json("record", "--source", f"file://{path}?speed=1000", "--out", out)
    got, original = coopbci.read(out), coopbci.read(path)
    np.testing.assert_allclose(got.samples, original.samples, atol=1e-3)
    assert [gap.sample for gap in got.gaps] == [gap.sample for gap in original.gaps]
    assert summary["missing_seconds"] == pytest.approx(10.8, abs=0.2)


def test_it_gives_up_with_advice_and_leaves_no_file(out):
    done = run_cli("record", "--source", "osc://127.0.0.1:0", "--out", out, "--wait", 0.1)
    assert (done.returncode, out.exists()) == (1, False)
    assert "Nothing arrives" in done.stderr


def test_mistakes_are_refused_and_nothing_is_overwritten(out):
    source = ("record", "--source", "sim://")
    assert "above zero" in cli_refusal(*source, "--out", out, "--seconds", "nan")
    assert "no folder" in cli_refusal(*source, "--out", out / "deeper.csv")
    out.write_text("precious")
    assert "already exists" in cli_refusal(*source, "--out", out)
    assert out.read_text() == "precious"


def test_a_rate_that_is_corrected_holds_for_the_whole_file(out, clock, monkeypatch, capsys):
    """The phone sends a burst before each read, so that a slow disk cannot look like a gap."""
    stamps = [n / 220 if n < 400 else 400 / 220 + (n - 400) / 256 for n in range(3072)]
    packets = (bundle(EPOCH + stamp, eeg(n)) for n, stamp in enumerate(stamps))
    url, read = f"osc://127.0.0.1:{free_port()}", OscSource.read

    def read_a_burst(source):
        phone.say(*islice(packets, 64))
        return read(source)

    monkeypatch.setattr(OscSource, "read", read_a_burst)
    with Phone(url) as phone:
        assert run(["record", "--source", url, "--out", str(out), "--seconds", "12", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    got = coopbci.read(out)
    assert (summary["rate"], got.rate, got.gaps, counter(got)) == (256, 256, (), list(range(3072)))
    assert "256 Hz, not 220" in summary["notes"][0]


def test_lost_values_are_counted_and_told(out):
    url, running = recording_osc(out, "--seconds", 0.5, "--json")
    with running as process, Phone(url) as phone:
        process.stderr.readline()
        for n in range(128):
            phone.say(message("/muse/eeg", *row(n)[:3], float("nan") if n % 4 == 0 else 850.0))
        summary = json.loads(process.communicate()[0])
    assert (summary["incomplete_samples"], "25.0%" in summary["notes"][0]) == (32, True)
