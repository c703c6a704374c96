"""A simulated person at the speller, on a clock that the test turns."""

import random
from functools import cache
from itertools import islice

from coopbci.assist.controls import FOCUS
from coopbci.assist.speller.calibration import Profiles
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.language import Language
from coopbci.assist.speller.lexicon import english
from coopbci.assist.speller.record import SpellerRecorder
from coopbci.assist.speller.session import Speller
from coopbci.assist.speller.stimulus import flash_order, timing_for
from coopbci.assist.speller.typing_state import TypingState
from coopbci.assist.speller.writer import Writer
from coopbci.eeg import Marker, Recording, joined
from coopbci.headsets.simulated.synthetic import SpellingSubject
from coopbci.headsets.source import Source, Status
from coopbci.online.pipeline import OnlinePipeline
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.session import RecordingSettings
from coopbci.settings.speller import SpellerSettings
from tests.sessions import InlineWorker

GRID = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"


@cache
def language():
    return Language(english())


def cued(subject, script):
    """Return the EEG of (label, samples that follow) steps, each marked and shown to `subject`."""
    pieces = []
    for label, count in script:
        subject.cue(label)
        markers = (Marker(0, label),)
        pieces.append(
            Recording(subject.emit(count), subject.rate, subject.channels, markers=markers)
        )
    return joined(pieces)


def copy_spelling(targets, seed=0, skill=0.6, flashes=60):
    rng, script = random.Random(seed), []
    for target in targets:
        script.append((f"target/{target}", 128))
        script += [(f"flash/{keys}", 45) for keys in islice(flash_order(GRID, rng), flashes)]
        script.append(("stop", 200))
    return cued(SpellingSubject(seed, skill), script)


def gazing(labels, seed=0, skill=0.5):
    script = []
    for label in labels:
        script += [("target/a", 1), (f"flicker/{0 if label == 'rest' else label}/a", 1)]
        script += [(label, 768), ("stop", 64)]
    return cued(SpellingSubject(seed, skill), script)


class SteppedSource(Source):
    """Delivers bursts of 12, from a crystal that runs 0.3 % fast."""

    def __init__(self, subject):
        self.subject, self.now, self.live, self.heard = subject, 0.0, True, []
        self._sent = 0

    def read(self):
        count = int(self.now * self.subject.rate * 1.003 - self._sent) // 12 * 12
        self._sent += count
        samples = self.subject.emit(count)
        return Recording(samples, self.subject.rate, self.subject.channels) if self.live else None

    def status(self):
        return Status(live=self.live, advice="" if self.live else "No data.")

    def cue(self, label):
        self.heard.append(label)
        self.subject.cue(label)


class SpellerRig:
    """A whole session with no window, at 60 frames a second."""

    def __init__(self, folder, copy="", profiles=None, skill=1.0, worker=None, **settings):
        settings = {"pause_seconds": 0.7, "calibration_seconds": 45, **settings}
        settings = SpellerSettings(
            name="Ada", recording=RecordingSettings(folder=str(folder)), **settings
        )
        self.source, self.spoken = SteppedSource(SpellingSubject(3, skill)), []
        self.record = SpellerRecorder(settings, "simulated")
        state = TypingState(Keyboard(language()), settings.mode, copy)
        pipeline = OnlinePipeline(self.source, FOCUS, CalibrationSettings())
        pipeline.record_into(self.record.recorder)
        self.speller = Speller(
            settings,
            timing_for(settings, 60),
            profiles or Profiles(),
            pipeline,
            Writer(state, self.record, self.spoken.append, lambda _: None),
            worker or InlineWorker(),
            clock=lambda: self.source.now,
            seed=1,
        )

    def run(self, seconds, until=lambda: False, frames=1):
        """Return whether `until` came true in time."""
        for _ in range(round(seconds * 60 / frames)):
            self.speller.advance(frames)
            self.source.now += frames / 60
            self.speller.shown(self.source.now)
            if until():
                return True
        return False

    def reach(self, stage, seconds=200):
        assert self.run(seconds, lambda: self.speller.stage == stage), self.speller.stage

    def begin(self):
        self.speller.act("accept")
        assert self.run(10, lambda: self.speller.contact)
        self.speller.act("proceed")
        assert self.run(1, lambda: self.speller.stage != "checking")

    @property
    def text(self):
        return self.speller.writing.scene.keyboard.text

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.record.close()
