"""One person's session, from the seizure warning to typing. Its owner supplies the frames."""

import random
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from coopbci.assist.speller.calibration import Profiles, TrialSchedule, fit_trials, plan_trials
from coopbci.assist.speller.decoder import Aligner, SelectionDecoder
from coopbci.assist.speller.keyboard import ENTER, Keyboard
from coopbci.assist.speller.presenter import Presenter, SelectionScreen
from coopbci.assist.speller.record import SpellerRecorder, TypingSummary
from coopbci.assist.speller.stimulus import StimulusTiming
from coopbci.assist.speller.typing_state import TypingState
from coopbci.decoding.profile import mismatch
from coopbci.eeg import Contact, Recording
from coopbci.errors import InputError
from coopbci.game.events import Selection
from coopbci.headsets.source import Source
from coopbci.language import N_
from coopbci.online.calibration import LiveCalibration, MonitoredSource
from coopbci.online.worker import Worker
from coopbci.settings.speller import SpellerSettings

SpellerStage = Literal["warning", "checking", "calibrating", "fitting", "review", "typing", "done"]
Action = Literal["accept", "proceed", "recalibrate", "pause", "speak"]


@dataclass(frozen=True)
class Plan:
    """`profiles` from an earlier session stand in for calibration. `copy` is a text to type."""

    settings: SpellerSettings
    keyboard: Keyboard
    profiles: Profiles = field(default_factory=Profiles)
    copy: str = ""
    seed: int | None = None  # of the order of flashes and trials


@dataclass
class Counters:
    """`frames` and `late_frames` count only while the lights run, and `seconds` while typing."""

    frames: int = 0
    late_frames: int = 0
    selections: int = 0
    seconds: float = 0.0


class Speller:
    """A speller session. For each frame: `advance`, draw, flip, then `shown`."""

    def __init__(
        self,
        plan: Plan,
        timing: StimulusTiming,
        source: Source,
        record: SpellerRecorder,
        speak: Callable[[str], object],
        worker: Worker,
        clock: Callable[[], float] = time.perf_counter,  # monotonic is too coarse on Windows
    ) -> None:
        self.settings, self.timing = plan.settings, timing
        self.stage: SpellerStage = "warning"
        self.paused = False
        self.failure = ""
        self.tally = Counters()
        self.profiles = plan.profiles
        self.calibrating: LiveCalibration[TrialSchedule, Profiles] | None = None
        self.writing = TypingState(plan.keyboard, plan.settings.mode, plan.copy)
        self._rng = random.Random(plan.seed)
        self.presenter = Presenter(timing, plan.settings.pause_seconds, self._rng)
        self._source, self._record, self._speak, self.clock = source, record, speak, clock
        self._signal, self._worker = MonitoredSource(source), worker
        self._aligner = Aligner()
        self._begin_asked = False  # and granted as soon as there is signal
        self._profiles_checked = False
        self._decoder: SelectionDecoder | None = None
        self._labels: list[str] = []
        self._t = self._last_key_seconds = 0.0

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
        tally, characters = self.tally, len(self.writing.scene.keyboard.text)
        return TypingSummary(
            selections=tally.selections,
            seconds=tally.seconds,
            characters_per_minute=60 * characters / (tally.seconds or 1),
            frames=tally.frames,
            late_frames=tally.late_frames,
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
                self._speak(self.writing.scene.keyboard.text)

    def close(self) -> None:
        if self.calibrating:
            self.calibrating.close()
            self.calibrating = None

    def advance(self, frames: int) -> None:
        """Decide the next frame, which comes `frames` after the last: more than 1 if it is late."""
        seconds = frames / self.timing.refresh
        self._t += seconds
        if self.presenter.lights:
            self.tally.frames += 1
            self.tally.late_frames += frames > 1
        running = self._source.status().live and not (self.paused or self._waiting)
        if self.stage == "typing" and running:
            self.tally.seconds += seconds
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

    def _listen(self) -> None:
        if (chunk := self._signal.read()) is None:
            return
        chunk = self._aligner.mark(chunk, self.clock())
        if self.stage == "typing" and not self._decoder:
            self._decoder = SelectionDecoder(self.profiles, self.settings, chunk.rate)
            self._decoder.expect(self.writing.prior, self.writing.scene.boxes)
        if self.stage != "warning":
            self._record.recorder.write_eeg(chunk)
        if self._signal.monitor and self.stage != "warning":
            self._signal.monitor.push(chunk.samples)
        if self.stage == "checking":
            self._check(chunk)
        elif self.calibrating:
            self.calibrating.push(chunk, self._signal)
        elif self.stage == "typing" and self._decoder and (choice := self._decoder.push(chunk)):
            self._take(choice)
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

    def _take(self, choice: str) -> None:
        self.presenter.stop()
        keyboard, wanted = self.writing.scene.keyboard, self.writing.wanted
        if not (key := self.writing.take(choice)):
            return
        self.tally.selections += 1
        self._record.keep_text(self.writing.scene.keyboard.text)
        self._record.session.write(
            Selection(
                t=self._t,
                chosen=keyboard.label(key),
                target=wanted and keyboard.label(wanted),
                seconds=self.tally.seconds - self._last_key_seconds,
                choices=len(keyboard.prior()),
            )
        )
        self._last_key_seconds = self.tally.seconds
        if key == ENTER:
            self._speak(keyboard.before.rpartition("\n")[2].strip())
        if self.writing.copied:
            self.stage = "done"
