"""The alpha levels that a node tells the displays."""

import numpy as np
import pytest

from coopbci.online.alpha import AlphaMeter


def play(meter, cue, rms, seconds, rate=256):
    """Beside the wave there is an offset, a loose electrode and one that is lost."""
    wave = 800 + rms * np.sqrt(2) * np.sin(2 * np.pi * 10.2 * np.arange(seconds * rate) / rate)
    for rows in np.array_split(np.column_stack([wave, 50 * wave, np.nan * wave]), seconds * 4):
        meter.push(rows)
        if meter.rows >= rate:
            meter.measure(rate, [True, False, True], cue)
    return meter.levels


@pytest.mark.parametrize("rate", [128, 256, 500])
def test_levels_are_microvolts_under_each_cue_and_rest_glows(rate):
    meter = AlphaMeter()
    opened = play(meter, "focus", 4, 6, rate)
    assert (opened.glow, opened.shut) == (0, None)
    shut = play(meter, "relax", 12, 6, rate)
    assert (shut.glow, shut.shut, shut.open) == pytest.approx((1, 12, 4), rel=0.03)


def test_steady_alpha_does_not_glow_whatever_the_cue():
    meter = AlphaMeter()
    play(meter, "focus", 9, 6)
    assert play(meter, "relax", 9, 6).glow == 0
