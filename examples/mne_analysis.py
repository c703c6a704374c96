"""Take a recording to MNE, and compare alpha power between relaxing and focusing.

It needs the extra `mne`. With no argument, it makes up two minutes of EEG:

    python examples/mne_analysis.py [FILE]

FILE can be a player's recording of a game, as `coopbci export` writes it.
"""

import sys
import tempfile
from pathlib import Path

import mne
import numpy as np

import coopbci

RATE, BLOCK_SECONDS = 256, 10


def made_up_file(folder: Path) -> Path:
    """Write a table of noise, with a wave of 10 Hz while the eyes are closed."""
    noise, lines = np.random.default_rng(0), ["timestamps,TP9,AF7,AF8,TP10,marker"]
    for row in range(120 * RATE):
        state = ("relax", "focus")[row // (BLOCK_SECONDS * RATE) % 2]
        alpha = (8 if state == "relax" else 2) * np.sin(2 * np.pi * 10 * row / RATE)
        microvolts = alpha * np.array([1, 0.3, 0.3, 1]) + noise.normal(0, 10, 4)
        lines.append(f"{row / RATE},{','.join(map(str, microvolts.round(2)))},cue/{state}")
    path = folder / "made-up.csv"
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def main() -> None:
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as folder:
        recording = coopbci.read(sys.argv[1] if sys.argv[1:] else made_up_file(Path(folder)))

    if not any(marker.label.endswith("/focus") for marker in recording.markers):
        sys.exit("This recording has no cues to focus. Name one of a game, from coopbci export.")

    raw = recording.to_mne()  # in volts, with electrode positions, and markers as annotations
    raw.filter(1, 40)

    # Cut each cue into epochs of 2 s. MNE drops those that touch a gap or a lost sample.
    events, names = mne.events_from_annotations(raw, regexp="calibration/|cue/", chunk_duration=2)
    epochs = mne.Epochs(raw, events, names, tmin=0, tmax=2, baseline=None, preload=True)
    relax, focus = (
        epochs[state].compute_psd(fmin=8, fmax=13).get_data().mean(axis=(0, 2))
        for state in ("relax", "focus")
    )
    print(f"Alpha power (8 to 13 Hz) in relax over that in focus, from {len(epochs)} epochs:")
    for channel, ratio in zip(raw.ch_names, relax / focus, strict=True):
        print(f"  {channel:5}{ratio:5.1f}")

    filtered = coopbci.Recording.from_mne(raw)  # in µV again, ready for coopbci.calibrate
    print(f"Back from MNE: {filtered.seconds:.0f} s, with {len(filtered.markers)} markers.")


if __name__ == "__main__":
    main()
