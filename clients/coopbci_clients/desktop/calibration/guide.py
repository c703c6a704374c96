"""What a wearer is told at each moment, and what their keys do. Window and terminal share it."""

import math
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from coopbci.decoding.focus.validation import FAIR_MARGIN, GOOD_MARGIN
from coopbci.decoding.profile import BaseProfile
from coopbci.eeg import Contact
from coopbci.online.paradigms import Paradigm, gesture_paradigm
from coopbci.online.pipeline import OnlinePipeline
from coopbci_clients.desktop.calibration.electrodes import remedy
from coopbci_clients.view.tones import Sound

BLINKS = 3
OTHER_WAYS = "That is common, and there are other ways to play: J uses your jaw, and E your blinks."
FAULT_SECONDS = 1.5  # a clench looks like bad contact for less than this
THRESHOLD_STEP = 0.25
METER_RANGE = 6.0  # log odds, to each side
SETTLED_SECONDS = 0.6  # a new threshold restarts the decoder, so it waits for the last key

Announce = Callable[[Sound | None, str], None]
Severity = Literal["plain", "good", "warning"]


class Instruction(NamedTuple):
    headline: str
    detail: str = ""
    emphasis: Severity = "plain"


def figures(error: float | None, itr: float | None) -> str:
    if error is None or itr is None:
        return "not tested"
    return f"error {error:.0%}, ITR {itr:.2f} bit/s"


def grounds(profile: BaseProfile) -> str:
    """Return the figures that the verdict rests on, for the host."""
    if (margin := getattr(profile, "margin", None)) is not None:
        return f"Margin {margin:.1f} ({FAIR_MARGIN:g} is fair, {GOOD_MARGIN:g} good)"
    return f"Unseen data: {figures(profile.error, profile.itr)}"


class CalibrationGuide:
    """Call `update` after each step of the wearer. Once their stage is "ready", it is `done`.

    `announce` gets a sound and words for whoever has their eyes closed. Given the paradigm
    of `brain` control, the guide offers control by jaw or blinks beside it.
    """

    def __init__(
        self,
        pipeline: OnlinePipeline[Any],
        announce: Announce = lambda *_: None,
        *,
        name: str = "",
        number: int = 1,
        repeat_key: str = "r",
        brain: Paradigm[Any] | None = None,
    ) -> None:
        self.number, self._brain = number, brain
        self.pipeline, self.name, self.repeat_key = pipeline, name, repeat_key
        self.blinks = self.clenches = 0
        self.waits_for = ""  # the name of another player, whose turn it is to blink
        self._announce = announce
        self._counted = (0, 0)
        self.troubled = False  # the signal has been unfit for what is going on, for a while
        self._unfit_since = math.inf
        self._acted_at = self._pressed_at = 0.0
        self._wanted_threshold: float | None = None
        self._announced: tuple[Sound | None, str] = (None, "")

    @property
    def done(self) -> bool:
        return self.pipeline.stage == "ready"

    @property
    def threshold(self) -> float:
        return self.pipeline.threshold if self._wanted_threshold is None else self._wanted_threshold

    @property
    def practising(self) -> bool:
        """Whether there is a meter: a score for the second of two tasks, with a threshold."""
        paradigm = self.pipeline.paradigm
        decodes = paradigm.decoder is not None and len(paradigm.tasks) == 2
        return decodes and self.pipeline.stage in ("review", "ready")

    @property
    def contact(self) -> dict[str, Contact]:
        """A silent headset has none, however good its last samples were."""
        contact = self.pipeline.contact
        return (
            contact if self.pipeline.source.status().live else dict.fromkeys(contact, Contact.OFF)
        )

    @property
    def cue(self) -> str:
        """The task to do now, which is none while calibration waits."""
        calibrating = self.pipeline.calibrating
        return calibrating.schedule.cue if calibrating and not self.troubled else ""

    @property
    def progress(self) -> float:
        return self.pipeline.calibrating.schedule.progress if self.pipeline.calibrating else 0.0

    @property
    def has_to_blink(self) -> bool:
        return self.pipeline.stage == "checking" and not self.troubled and self.blinks < BLINKS

    @property
    def checks(self) -> dict[str, bool]:
        return {
            "Contact": self.pipeline.usable and not self.troubled,
            f"Blinks {self.blinks}/{BLINKS}": self.blinks >= BLINKS,
            "Jaw clench": self.clenches > 0,
        }

    def update(self) -> None:
        pipeline, now = self.pipeline, time.monotonic()
        self._unfit_since = math.inf if self._signal_is_sound() else min(self._unfit_since, now)
        self.troubled = now - self._unfit_since > FAULT_SECONDS
        if pipeline.stage == "checking":
            self._count_gestures(now)
        if now - self._pressed_at > SETTLED_SECONDS:
            self._apply_threshold()
        sound, words = call = self._call()
        if call != self._announced and words:
            self._announce(None if sound == self._announced[0] else sound, words)
        self._announced = call

    def advance(self) -> None:
        """Do what Enter does: begin calibrating, or accept the result."""
        self._apply_threshold()
        if self.pipeline.stage == "checking" and self.pipeline.usable:
            self.pipeline.calibrate()
        self.pipeline.accept()

    def press(self, key: str) -> None:
        if key == "enter":
            self.advance()
        elif key == self.repeat_key and self.pipeline.stage != "checking":
            self._wanted_threshold = None
            self.pipeline.calibrate()
        elif key in self._other_controls():
            self._wanted_threshold = None
            self.pipeline.switch_to(self._other_controls()[key][1])
        elif key in ("left", "right") and self.practising:
            moved = self.threshold + THRESHOLD_STEP * (1 if key == "right" else -1)
            reach = METER_RANGE - 1
            self._wanted_threshold = min(max(moved, -reach), reach)
            self._pressed_at = time.monotonic()

    def hints(self) -> dict[str, str]:
        """Return what each key does now."""
        stage, repeat = self.pipeline.stage, self.repeat_key.upper()
        if stage in ("waiting", "checking"):
            return {"Enter": "calibrate"} if self.pipeline.usable else {}
        if stage in ("calibrating", "fitting"):
            return {repeat: "start over"}
        keys = {"Enter": "accept"} if stage == "review" else {}
        keys |= {key.upper(): words for key, (words, _) in self._other_controls().items()}
        return keys | {repeat: "repeat"} | ({"← →": "threshold"} if self.practising else {})

    def words(self) -> Instruction:
        pipeline = self.pipeline
        condition = pipeline.condition()
        if pipeline.stage == "waiting":
            return Instruction("Put the headband on", condition.advice or "Waiting for its signal.")
        if pipeline.stage == "fitting":
            return Instruction("Open your eyes", "That was all. The result takes a few seconds.")
        if self.troubled:
            why = condition.advice if not condition.live else remedy(pipeline.contact)
            headline = "Adjust the headband" if condition.live else "The signal is lost"
            if pipeline.stage == "calibrating":
                headline, why = "Paused", condition.advice or why
            elif pipeline.stage == "checking" and pipeline.usable and condition.live:
                why += " Or press Enter to do without."
            return Instruction(headline, why, "warning")
        if pipeline.stage == "calibrating":
            closed = (
                " Keep them closed until the next sound." if "Close" in condition.prompt else ""
            )
            return Instruction(condition.cue.capitalize(), condition.prompt + closed)
        if pipeline.stage == "checking":
            return self._check_words(condition.advice)
        return self._result_words(pipeline.profile)

    def _other_controls(self) -> dict[str, tuple[str, Paradigm[Any]]]:
        """Return, by key, each way of control that is on offer and not in use."""
        if not (self._brain and self.pipeline.stage == "review"):
            return {}
        offers = {
            "j": ("play by jaw", gesture_paradigm("jaw")),
            "e": ("play by blinks", gesture_paradigm("blink")),
            "b": ("play by brain", self._brain),
        }
        now = self.pipeline.paradigm.tasks
        return {key: offer for key, offer in offers.items() if offer[1].tasks != now}

    def _check_words(self, advice: str) -> Instruction:
        if self.pipeline.problem:
            return Instruction("Press Enter to calibrate again", self.pipeline.problem, "warning")
        skip = advice or "This shows that the signal is yours. Enter skips it."
        if self.has_to_blink and self.waits_for:
            return Instruction("Keep still", f"It is the turn of {self.waits_for} to blink.")
        if self.blinks < BLINKS:
            return Instruction("Blink hard, three times", skip)
        if not self.clenches:
            return Instruction("Clench your jaw, then let go", skip)
        advice = advice or remedy(self.pipeline.contact)
        ahead = "Sit still and do as the screen says. A sound marks each change of task."
        return Instruction("Press Enter to calibrate", f"{ahead} {advice}".strip(), "good")

    def _result_words(self, profile: BaseProfile | None) -> Instruction:
        assert profile
        emphasis: Severity = "warning" if profile.verdict == "poor" else "good"
        if self.done:
            return Instruction("Ready", f"The calibration is {profile.verdict}.", emphasis)
        then = (
            f"{self.repeat_key.upper()} to repeat" if emphasis == "warning" else "Enter to accept"
        )
        headline = f"{profile.verdict.capitalize()}: press {then}"
        advice = list(profile.advice)
        if (
            profile.verdict == "poor"
            and "j" in self._other_controls()
            and "e" in self._other_controls()
        ):
            advice.insert(1, OTHER_WAYS)
        return Instruction(headline, " ".join(advice), emphasis)

    def _signal_is_sound(self) -> bool:
        pipeline = self.pipeline
        if pipeline.stage == "waiting" or not pipeline.contact:
            return True
        if not pipeline.source.status().live:
            return False
        if pipeline.calibrating:
            return not pipeline.calibrating.schedule.paused
        judge = all if pipeline.stage == "checking" else any
        return judge(contact.usable for contact in pipeline.contact.values())

    def _count_gestures(self, now: float) -> None:
        """Count each only while it is asked for: putting a headband on looks like both."""
        assert self.pipeline.signal.monitor
        counts = self.pipeline.signal.monitor.blinks, self.pipeline.signal.monitor.clenches
        if not (self.troubled or self.clenches or (self.has_to_blink and self.waits_for)):
            blinking = self.blinks < BLINKS
            self.clenches += 0 if blinking else counts[1] - self._counted[1]
            self.blinks = min(BLINKS, self.blinks + counts[0] - self._counted[0])
            if now - self._acted_at > 1 and not self.clenches:
                self._acted_at = now
                self.pipeline.source.cue("one blink" if blinking else "clench")
        self._counted = counts

    def _apply_threshold(self) -> None:
        if self._wanted_threshold is not None and self.practising:
            self.pipeline.set_threshold(self._wanted_threshold)
        self._wanted_threshold = None

    def _call(self) -> tuple[Sound | None, str]:
        pipeline = self.pipeline
        if pipeline.stage in ("fitting", "review"):
            return "finished", "Open your eyes."
        if not pipeline.calibrating:
            return ("failed", "Open your eyes.") if pipeline.problem else (None, "")
        if not self.cue:
            return "signal lost", "Paused. Look at the screen."
        prompt = pipeline.calibrating.schedule.prompt
        return "stop" if self.cue == next(iter(pipeline.paradigm.tasks)) else "your turn", prompt
