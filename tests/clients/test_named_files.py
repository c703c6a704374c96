"""A Muse's AUX is read from files where the settings name it."""

import numpy as np
import pytest

import coopbci
from coopbci.eeg import MUSE_CHANNELS, MUSE_WITH_AUX
from coopbci_clients.cli.main import run
from tests.support import simulated_blocks
from tests.task_support import annotated


def write_with_aux(path, recording):
    """Write as muselsl does. The fifth electrode hears what the first does."""
    rows = np.arange(len(recording.samples))
    aux = recording.samples[:, 0] + np.random.default_rng(0).normal(size=len(rows))
    marks = np.zeros(len(rows))
    for marker in recording.markers:
        marks[marker.sample] = ord(marker.label)
    table = np.column_stack([1.7e9 + rows / recording.rate, recording.samples, aux, marks])
    header = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"
    np.savetxt(path, table, ["%.4f"] * 6 + ["%d"], ",", header=header, comments="")
    return str(path)


@pytest.mark.parametrize(("named", "read"), [("AUX", MUSE_WITH_AUX), ("AF7", MUSE_CHANNELS)])
def test_calibrate_and_its_top_up_read_the_channels_of_the_settings(tmp_path, named, read):
    files = [
        f"--{state}={write_with_aux(tmp_path / f'{state}{number}.csv', block)}"
        for state, blocks in simulated_blocks().items()
        for number, block in enumerate(blocks)
    ]
    (settings := tmp_path / "settings.toml").write_text(f'decoder.channels = ["TP9", "{named}"]')
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    assert run(["calibrate", *files, f"--settings={settings}", f"--out={first}"]) == 0
    assert run(["calibrate", *files, f"--top-up={first}", f"--out={second}"]) == 0
    for profile in map(coopbci.load_profile, (first, second)):
        assert (profile.channels, profile.used) == (read, ("TP9", named))


def test_evaluate_tasks_reads_the_channels_that_it_is_given(tmp_path, capsys):
    file = write_with_aux(tmp_path / "run.csv", annotated("ab" * 6))
    assert run(["evaluate", "tasks", f"--train={file}", "--channels=AUX", "--json"]) == 0
    assert '"channels": ["AUX"]' in capsys.readouterr().out
