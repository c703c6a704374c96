import sys

import numpy as np
import psutil
import pytest

from coopbci.errors import InputError
from coopbci.headsets import device_process
from tests.headsets.senders import advised, gather

board_shim = pytest.importorskip("brainflow.board_shim", reason="the brainflow extra is missing")


def test_the_synthetic_board_gives_its_known_sines(opened):
    source = opened("brainflow://synthetic")
    got = gather(source, 250)
    assert (got.rate, got.channels[:3], len(got.channels)) == (250, ("Fz", "C3", "Cz"), 16)
    spectra = np.abs(np.fft.rfft(got.samples[:250, :4], axis=0))
    assert (spectra[1:].argmax(axis=0) + 1).tolist() == [5, 10, 15, 20]
    assert got.times[-1] > got.times[0]
    assert (source.simulated, source.status().app) == (True, "BrainFlow Synthetic")


def test_a_board_that_is_busy_is_reported_and_tried_again(opened):
    first = opened("brainflow://-1")
    gather(first, 1)
    second = opened("brainflow://SYNTHETIC_BOARD")
    advised(second, "ANOTHER_BOARD_IS_CREATED")
    first.close()
    assert len(gather(second, 1).channels) == 16


def test_a_board_that_hangs_stalls_neither_its_partner_nor_the_exit(opened, monkeypatch):
    monkeypatch.setattr(device_process, "RELEASE_SECONDS", 0.2)
    before = set(psutil.Process().children())
    hanging = opened("brainflow://synthetic?serial_number=a")
    (helper,) = set(psutil.Process().children()) - before
    partner = opened("brainflow://synthetic?serial_number=b")
    gather(hanging, 1)
    helper.suspend()
    assert not gather(partner, 50).gaps
    hanging.close()
    assert not helper.is_running()


def test_a_board_that_cannot_be_opened_says_why(opened, tmp_path):
    advised(opened(f"brainflow://cyton?serial_port={tmp_path}/none"), "UNABLE_TO_OPEN_PORT")


@pytest.mark.parametrize(
    ("board", "said"),
    [("muse2", "Did you mean 'muse_2'"), ("", "Choose from: cyton"), ("emotibit", "no EEG")],
)
def test_a_wrong_board_is_refused(opened, board, said):
    with pytest.raises(InputError, match=said):
        opened(f"brainflow://{board}")


def test_without_the_extra_it_says_what_to_install(opened, monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(InputError, match="brainflow extra"):
        opened("brainflow://synthetic")
