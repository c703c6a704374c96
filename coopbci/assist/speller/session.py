"""One person's session, from the seizure warning to typing. Its owner supplies the frames."""

import random
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from coopbci.assist.speller.chooser import Chooser
from coopbci.assist.speller.keyboard import ENTER, Keyboard
from coopbci.assist.speller.lesson import CLOSING_SECONDS, fit_lesson, plan_lesson
from coopbci.assist.speller.presenter import Presenter, Scene
from coopbci.assist.speller.profiles import Profiles
from coopbci.assist.speller.record import SpellerRecord, Summary
from coopbci.assist.speller.stimulus import Rhythm
from coopbci.assist.speller.timing import Aligner
from coopbci.assist.speller.writing import Writing
from coopbci.decoding.contact import ContactMonitor
from coopbci.eeg import Contact, Recording
from coopbci.errors import InputError
from coopbci.files.profiles import mismatch
from coopbci.game.events import Selection
from coopbci.headsets.source import Source
from coopbci.settings.speller import SpellerSettings

Stage = Literal["warning", "checking", "calibrating", "fitting", "review", "typing", "done"]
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
class Tally:
    """`frames` and `late_frames` count only while the lights run, and `seconds` while typing."""

    frames: int = 0
    late_frames: int = 0
    selections: int = 0
    seconds: float = 0.0


class Speller:
    """For each frame: `advance`, draw, flip, then `shown`.

    `submit` runs a job out of the way of the frames.
    """

    def __init__(
        self,
        plan: Plan,
        rhythm: Rhythm,
        source: Source,
        record: SpellerRecord,
        speak: Callable[[str], object],
        submit: Callable[[Callable[[], Profiles]], Future[Profiles]],
        clock: Callable[[], float] = time.perf_counter,  # monotonic is too coarse on Windows
    ) -> None:
        self.settings, self.rhythm = plan.settings, rhythm
        self.stage: Stage = "warning"
        self.paused = False
        self.failure = ""
        self.tally = Tally()
        self.profiles = plan.profiles
        self.contact: dict[str, Contact] = {}
        self.lesson: deque[Scene] = deque()
        self.writing = Writing(plan.keyboard, plan.settings.mode, plan.copy)
        self._rng = random.Random(plan.seed)
        self.presenter = Presenter(rhythm, plan.settings.pause_seconds, self._rng)
        self._source, self._record, self._speak, self.clock = source, record, speak, clock
        self._submit = submit
        self._fitting: Future[Profiles] | None = None
        self._aligner = Aligner()
        self._begin_asked = False  # and granted as soon as there is signal
        self._monitor: ContactMonitor | None = None
        self._chooser: Chooser | None = None
        self._collected: list[Recording] = []
        self._labels: list[str] = []
        self._t = self._lesson_ends = self._last_key_seconds = 0.0

    @property
    def scene(self) -> Scene | None:
        """The selection that is under way or about to be."""
        if self.stage == "calibrating" and self.lesson:
            return self.lesson[0]
        return self.writing.scene if self.stage == "typing" else None

    @property
    def notice(self) -> str:
        """What is amiss, if anything is."""
        if not (status := self._source.status()).live:
            return status.advice or "Waiting for the headset."
        if self._chooser and self._chooser.blind:
            return "The signal is unusable. Check the electrodes, and keep still."
        return self._record.trouble

    @property
    def resting(self) -> bool:
        return bool(self._chooser and self._chooser.resting)

    def summary(self, *, locked: bool) -> Summary:
        tally, characters = self.tally, len(self.writing.scene.keyboard.text)
        return Summary(
            selections=tally.selections,
            seconds=tally.seconds,
            characters_per_minute=60 * characters / (tally.seconds or 1),
            frames=tally.frames,
            late_frames=tally.late_frames,
            refresh=self.rhythm.refresh if locked else None,
            flashes_per_second=self.rhythm.refresh / self.rhythm.period,
            flicker_hertz=self.rhythm.hertz,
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

    def advance(self, frames: int) -> None:
        """Decide the next frame, which comes `frames` after the last: more than 1 if it is late."""
        seconds = frames / self.rhythm.refresh
        self._t += seconds
        if self.presenter.lights:
            self.tally.frames += 1
            self.tally.late_frames += frames > 1
        if not (live := self._source.status().live):
            self.contact = dict.fromkeys(self.contact, Contact.OFF)
        running = live and not self.paused
        if self.stage == "typing" and running:
            self.tally.seconds += seconds
        self._labels += self.presenter.advance(self.scene if running else None, frames)
        if self._fitting and self._fitting.done():
            self._review(self._fitting)
        elif self.stage == "calibrating" and self.presenter.finished:
            self.lesson.popleft()
            self.presenter.stop()
            self._lesson_ends = self._t + CLOSING_SECONDS
        elif self.stage == "calibrating" and not self.lesson and self._t >= self._lesson_ends:
            self._begin_fitting()

    def shown(self, flipped: float) -> None:
        """Note that the frame reached the screen at `flipped` by the clock, and read the EEG."""
        labels, self._labels = self._labels, []
        for label in labels:
            self._aligner.stamp(label, flipped)
        self._listen()  # first, so that a simulated head cannot answer before it has seen
        for label in labels:
            self._source.cue(label)

    def _listen(self) -> None:
        if (chunk := self._source.read()) is None or not len(chunk.samples):
            return
        chunk = self._aligner.mark(chunk, self.clock())
        if self.stage == "typing" and not self._chooser:
            self._chooser = Chooser(self.profiles, self.settings, chunk.rate)
            self._chooser.expect(self.writing.prior, self.writing.scene.boxes)
        if self.stage != "warning":
            self._record.take.write_eeg(chunk)
        if self.stage == "checking":
            self._check(chunk)
        elif self.stage == "calibrating":
            self._collected.append(chunk)
        elif self.stage == "typing" and self._chooser and (choice := self._chooser.push(chunk)):
            self._take(choice)
            self._chooser.expect(self.writing.prior, self.writing.scene.boxes)

    def _check(self, chunk: Recording) -> None:
        if not self._monitor:
            self._monitor = ContactMonitor(chunk.rate, chunk.channels)
            for profile in self.profiles.present:
                if problem := mismatch(profile, chunk.rate, chunk.channels):
                    raise InputError(problem)
                self._record.keep_profile(profile, self._t)
        self._monitor.push(chunk.samples)
        self.contact = dict(zip(chunk.channels, self._monitor.contact, strict=False))
        if self._begin_asked and self.profiles.present:
            self.stage = "typing"
        elif self._begin_asked:
            self._calibrate()

    def _calibrate(self) -> None:
        blank = Keyboard(self.writing.scene.keyboard.language)
        self.lesson = deque(plan_lesson(self.settings, blank, self.rhythm, self._rng))
        self.stage, self.paused, self._chooser = "calibrating", False, None
        self.presenter.stop()

    def _begin_fitting(self) -> None:
        collected, self._collected = self._collected, []
        self._fitting = self._submit(partial(fit_lesson, collected, self.settings, self.rhythm))
        self.stage = "fitting"

    def _review(self, fitted: Future[Profiles]) -> None:
        self.stage, self.failure, self._fitting = "review", "", None
        try:
            self.profiles = fitted.result()
        except InputError as error:
            self.failure = str(error)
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
