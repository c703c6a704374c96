"""One person's session, from the seizure warning to typing. Its owner supplies the frames."""

import random
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from msgspec.structs import replace

from coopbci.assist.speller.calibration import Profiles, TrialSchedule, fit_trials, plan_trials
from coopbci.assist.speller.decoder import Aligner, SelectionDecoder
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.presenter import Presenter, SelectionScreen
from coopbci.assist.speller.record import TypingSummary
from coopbci.assist.speller.stimulus import StimulusTiming
from coopbci.assist.speller.writer import Writer
from coopbci.decoding.profile import mismatch
from coopbci.eeg import Contact, Recording
from coopbci.errors import InputError
from coopbci.language import N_
from coopbci.online.calibration import LiveCalibration
from coopbci.online.pipeline import OnlinePipeline
from coopbci.online.worker import Worker
from coopbci.settings.speller import SpellerSettings

SpellerStage = Literal["warning", "checking", "calibrating", "fitting", "review", "typing", "done"]
Action = Literal["accept", "proceed", "recalibrate", "pause", "speak"]


class Speller:
    """A session of the flashing speller. For each frame: `advance`, draw, flip, then `shown`.

    `profiles` from an earlier session stand in for calibration. `frames` and `late_frames` count
    only while the lights run.
    """

    def __init__(
        self,
        settings: SpellerSettings,
        timing: StimulusTiming,
        profiles: Profiles,
        pipeline: OnlinePipeline[Any],
        writer: Writer,
        worker: Worker,
        clock: Callable[[], float] = time.perf_counter,  # monotonic is too coarse on Windows
        seed: int | None = None,  # of the order of flashes and trials
    ) -> None:
        self.settings, self.timing, self.profiles = settings, timing, profiles
        self.stage: SpellerStage = "warning"
        self.paused = False
        self.failure = ""
        self.frames = self.late_frames = 0
        self.calibrating: LiveCalibration[TrialSchedule, Profiles] | None = None
        self.writer, self.writing, self._record = writer, writer.state, writer.record
        self._rng = random.Random(seed)
        self.presenter = Presenter(timing, settings.pause_seconds, self._rng)
        self._pipeline, self._source = pipeline, pipeline.source
        self._worker, self.clock = worker, clock
        self._labels: list[str] = []
        self._t = 0.0
        self._start_over()
        pipeline.mark = lambda chunk: self._aligner.mark(chunk, self.clock())

    @property
    def scene(self) -> SelectionScreen | None:
        """The selection that is under way or about to be."""
        if self.calibrating and self.calibrating.schedule.left:
            return self.calibrating.schedule.left[0]
        return self.writing.scene if self.stage == "typing" else None

    @property
    def notice(self) -> str:
        """What is amiss, if anything is."""
        if not (status := self._source.status()).live:
            return status.advice or N_("Waiting for the headset.")
        if self._signal.problem:
            return self._signal.problem
        if self._waiting or (self._decoder and self._decoder.blind):
            return N_("The signal is unusable. Check the electrodes, and keep still.")
        return self._record.trouble

    @property
    def contact(self) -> dict[str, Contact]:
        contact = self._signal.contact
        return contact if self._source.status().live else dict.fromkeys(contact, Contact.OFF)

    @property
    def _waiting(self) -> bool:
        """Whether the lights are out until the signal can be used again."""
        paused = self.calibrating is not None and self.calibrating.schedule.paused
        return paused or bool(self._signal.problem)

    @property
    def resting(self) -> bool:
        return bool(self._decoder and self._decoder.resting)

    def summary(self, *, locked: bool) -> TypingSummary:
        return replace(
            self.writer.summary(),
            frames=self.frames,
            late_frames=self.late_frames,
            refresh=self.timing.refresh if locked else None,
            flashes_per_second=self.timing.refresh / self.timing.period,
            flicker_hertz=self.timing.hertz,
        )

    def act(self, action: Action) -> None:
        """Do what the carer asks, if it makes sense at this stage."""
        match self.stage, action:
            case "warning", "accept":
                self.stage = "checking"
            case "checking", "proceed":
                self._begin_asked = True
            case ("review", "proceed") if self.profiles.present:
                self.stage, self.paused = "typing", False
            case "review" | "typing", "recalibrate":
                self._calibrate()
            case "calibrating" | "typing", "pause":
                self.paused = not self.paused
            case "typing", "speak":
                self.writer.speak(self.writer.keyboard.text)

    def close(self) -> None:
        if self.calibrating:
            self.calibrating.close()
            self.calibrating = None

    def advance(self, frames: int) -> None:
        """Decide the next frame, which comes `frames` after the last: more than 1 if it is late."""
        seconds = frames / self.timing.refresh
        self._t += seconds
        if self.presenter.lights:
            self.frames += 1
            self.late_frames += frames > 1
        running = self._source.status().live and not (self.paused or self._waiting)
        if self.stage == "typing" and running:
            self.writer.seconds += seconds
        self._labels += self.presenter.advance(self.scene if running else None, frames)
        if self.calibrating:
            self._follow_calibration(self.calibrating)

    def shown(self, flipped: float) -> None:
        """Note that the frame reached the screen at `flipped` by the clock, and read the EEG."""
        labels, self._labels = self._labels, []
        for label in labels:
            self._aligner.stamp(label, flipped)
        self._listen()  # first, so that a simulated head cannot answer before it has seen
        for label in labels:
            self._source.cue(label)

    def _start_over(self) -> None:
        """Go back to the check, as when the pipeline has taken another sender or another rate."""
        self.close()
        self.stage = "warning" if self.stage == "warning" else "checking"
        self._signal, self._aligner = self._pipeline.signal, Aligner()
        self._begin_asked = False  # and granted as soon as there is signal
        self._profiles_checked = False
        self._decoder: SelectionDecoder | None = None

    def _listen(self) -> None:
        self._pipeline.step()
        if self._pipeline.signal is not self._signal:
            self._start_over()
        if (chunk := self._pipeline.chunk) is None:
            return
        if self.stage == "typing" and not self._decoder:
            self._decoder = SelectionDecoder(self.profiles, self.settings, chunk.rate)
            self._decoder.expect(self.writing.prior, self.writing.scene.boxes)
        if self.stage == "checking":
            self._check(chunk)
        elif self.calibrating:
            self.calibrating.push(chunk, self._signal)
        elif self.stage == "typing" and self._decoder and (choice := self._decoder.push(chunk)):
            self.presenter.stop()
            self.writer.take(choice, self._t)
            self.stage = "done" if self.writing.copied else "typing"
            self._decoder.expect(self.writing.prior, self.writing.scene.boxes)

    def _check(self, chunk: Recording) -> None:
        if not self._profiles_checked:
            self._profiles_checked = True
            for profile in self.profiles.present:
                if problem := mismatch(profile, chunk.rate, chunk.channels):
                    raise InputError(problem)
                self._record.keep_profile(profile, self._t)
        if self._begin_asked and self.profiles.present:
            self.stage = "typing"
        elif self._begin_asked:
            self._calibrate()

    def _calibrate(self) -> None:
        blank = Keyboard(self.writing.scene.keyboard.language)
        schedule = TrialSchedule(plan_trials(self.settings, blank, self.timing, self._rng))
        fit = partial(fit_trials, settings=self.settings, timing=self.timing)
        self.calibrating = LiveCalibration(schedule, fit, self._worker)
        self.stage, self.paused, self._decoder = "calibrating", False, None
        self.presenter.stop()

    def _follow_calibration(self, calibrating: LiveCalibration[TrialSchedule, Profiles]) -> None:
        if self.presenter.finished:
            calibrating.schedule.left.popleft()
            self.presenter.stop()
        if calibrating.schedule.done:
            self.stage = "fitting"
        try:
            if profiles := calibrating.result():
                self._review(profiles, "")
        except InputError as error:
            self._review(self.profiles, error.message)

    def _review(self, profiles: Profiles, failure: str) -> None:
        self.close()
        self.stage, self.profiles, self.failure = "review", profiles, failure
        if failure:
            return
        for profile in self.profiles.present:
            self._record.keep_profile(profile, self._t)
