"""Try your own scikit-learn classifier as a decoder, beside the built-in one.

    python examples/own_decoder.py

The EEG here is made up, so the figures show only that the parts fit together. For your own
recordings, use `coopbci.read("relax.csv")`. docs/extending.md says how to play with the decoder.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

import coopbci

BANDS_HZ = ((4, 8), (8, 13), (13, 30), (30, 45))
RATE, CHANNELS = 256, ("TP9", "AF7", "AF8", "TP10")


def log_band_powers(windows: NDArray[np.float64], rate: float) -> NDArray[np.float64]:
    """Turn (n, channels, samples) in µV into (n, channels × bands)."""
    hertz, power = welch(windows, rate, nperseg=windows.shape[-1])
    bands = [power[..., (hertz >= low) & (hertz < high)].mean(axis=-1) for low, high in BANDS_HZ]
    return np.asarray(np.log(np.hstack(bands)))


def band_power_lda(rate: float, channels: tuple[str, ...]) -> Pipeline:
    """Return a classifier that is not fitted yet. The entry point names this function."""
    return make_pipeline(
        FunctionTransformer(log_band_powers, kw_args={"rate": rate}),
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
    )


def made_up_eeg(rng: np.random.Generator, alpha_microvolts: float) -> coopbci.Recording:
    """Return 8 s of noise with a wave of 10 Hz, which grows when a person closes their eyes."""
    seconds = np.arange(8 * RATE)[:, None] / RATE
    alpha = alpha_microvolts * np.sin(2 * np.pi * (10 * seconds + rng.random(len(CHANNELS))))
    return coopbci.Recording(alpha + rng.normal(0, 5, alpha.shape), RATE, CHANNELS)


def main() -> None:
    rng = np.random.default_rng(0)
    relax, focus = ([made_up_eeg(rng, alpha) for _ in range(4)] for alpha in (2.5, 1.0))

    ours = coopbci.calibrate(relax=relax, focus=focus)
    yours = coopbci.calibrate(relax=relax, focus=focus, estimator=band_power_lda(RATE, CHANNELS))
    for name, profile in (("built in", ours), ("your own", yours)):
        print(
            f"{name}: {profile.verdict}, error {profile.error:.0%} "
            f"(95 % interval {profile.error_low:.0%} to {profile.error_high:.0%})"
        )

    decoder = coopbci.Decoder(yours)
    for state, alpha in (("relax", 2.5), ("focus", 1.0)):
        decisions = decoder.push(made_up_eeg(rng, alpha).samples)
        right = sum(decision.state == state for decision in decisions)
        print(f"New signal of {state}: {right} of {len(decisions)} decisions are right.")


if __name__ == "__main__":
    main()
