import numpy as np
import pytest

from coopbci.decoding.features import Features
from coopbci.decoding.observer import Observer
from coopbci.headsets.synthetic import SyntheticHead
from coopbci.settings.decoder import PRESETS


@pytest.mark.parametrize("preset", PRESETS)
def test_relative_features_hold_still_when_all_bands_rise_together(preset):
    head, settings = SyntheticHead(), PRESETS[preset]
    samples, features = head.emit(512), Features(head.rate, head.channels, settings)
    quiet, loud = (
        features.of(Observer(head.rate, 4, settings).push(gain * samples)[-1].spectrum)
        for gain in (1, 2)
    )
    relative = np.array(["Weber" in name or "relative" in name for name in features.names])
    assert relative.sum() >= 4
    np.testing.assert_allclose(loud[relative], quiet[relative], atol=1e-3)
    assert (loud[~relative] > quiet[~relative] + 1).all()
