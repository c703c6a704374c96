"""One small, usable file of each kind, for the tests and the fuzzer to damage."""

import gzip

import numpy as np

from tests.files import made_up
from tests.files.made_up import MUSE, noise, stamps, table, xdf, xdf_stream

FEW = noise(40, centre=800)
GRAVITY = [[0.04] * 40, [0.1] * 40, [0.99] * 40]
RESET = np.concatenate([stamps(20, start=900.0), stamps(20, start=10.0)])
OFFSETS = [(899.0, -800.0), (900.0, -800.0), (10.0, 200.0), (11.0, 200.0)]

TABLES = {
    "muselsl": made_up.muselsl(FEW, markers=(3,)).encode(),
    "late markers": made_up.muselsl(FEW, markers=(3,)).replace(",Marker0", "").encode(),
    "Mind Monitor": made_up.mind_monitor(FEW[:12], events={2: "/Marker/1"}).encode(),
    "OSC log": made_up.osc_log(FEW, extra={9: "/muse/eeg/dropped_samples, 4"}).encode(),
    "own": table(
        ["timestamps", "a", "sender_time", "marker"], stamps(40), FEW[:, 0], stamps(40), [""] * 40
    ).encode(),
    "BrainFlow": table(None, range(40), *FEW.T, stamps(40), [0] * 40, separator="\t").encode(
        "utf-16"
    ),
    "OpenBCI": b"%OpenBCI\n%Number of channels = 4\n%Sample Rate = 200 Hz\n"
    + table(None, range(40), *FEW.T, *GRAVITY).encode(),
    "no header": b"# fs = 250\n# Units: mV\n"
    + table(None, FEW[:, 0] / 1e3, *GRAVITY, [0] * 20 + [1] * 20).encode(),
}
BINARY = {
    "EDF": made_up.edf(noise(768)),
    "EDF with pauses": made_up.edf(noise(768)).replace(b"EDF+C", b"EDF+D"),
    "XDF": xdf(
        xdf_stream("Cues", "Markers", stamps(2), ["a", "b"]),
        xdf_stream("Muse", "EEG", stamps(12), FEW[:12], MUSE),
    ),
    "XDF with a reset": xdf(
        xdf_stream("Cues", "Markers", RESET[::8], list("abcde"), offsets=OFFSETS),
        xdf_stream("Amp", "Data", RESET, FEW[:, :1], offsets=OFFSETS),
    ),
    "WAV": made_up.wav(FEW[:, 0]),
    "zip": made_up.zipped({"a.csv": made_up.muselsl(FEW[:9])}),
    "gzip": gzip.compress(made_up.muselsl(FEW[:9]).encode(), mtime=0),
}
