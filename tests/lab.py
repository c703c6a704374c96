"""The source of a plug-in package, with sound parts and faulty ones."""

LAB = """
import numpy as np
from msgspec.structs import replace
from own_game import Rowing

import coopbci
from coopbci.extending import Source, Status

print("a plug-in may print")
NUMBER = 3

def riemann(rate, channels):
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from scipy.signal import butter, sosfiltfilt
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer
    band = butter(4, (8, 45), "bandpass", fs=rate, output="sos")
    filtered = FunctionTransformer(lambda windows: sosfiltfilt(band, windows))  # cannot be pickled
    return make_pipeline(filtered, Covariances("scm"), TangentSpace(), LogisticRegression())

def no_arguments():
    pass

class Ramp(Source):
    def __init__(self, url):
        if "unplugged" in url:
            raise OSError("no such device")
    def read(self):
        return coopbci.Recording(np.arange(8.0)[:, None], 256, ("Cz",))
    def status(self):
        return Status(live=True)

class Faulty(Source):
    def __init__(self, url):
        self.fault = url.partition("://")[2]
    def read(self):
        if self.fault == "read":
            raise OSError("the cable is out")
        if self.fault == "far":
            raise OSError("no route to 192.0.2.7")
        if self.fault == "exit":
            raise SystemExit("the cable is out")
        return "samples" if self.fault == "text" else None
    def status(self):
        return 1 / 0 if self.fault == "status" else Status(live=True)
    def close(self):
        raise OSError("it is gone")

class NoBall(Rowing):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        del self.ball

class OddRole(Rowing):
    @staticmethod
    def roles(settings):
        return ("oar",)

class Lists(Rowing):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.playfield = replace(self.playfield, low=[0, 0])
"""
