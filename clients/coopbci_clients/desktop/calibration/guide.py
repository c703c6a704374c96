"""What a wearer is told at each moment, and what their keys do. Window and terminal share it."""

import math
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from coopbci.decoding.focus.validation import FAIR_MARGIN, GOOD_MARGIN
from coopbci.decoding.profile import BaseProfile, mismatch
from coopbci.dsp.contact import CLENCH_SECONDS
from coopbci.eeg import Contact
from coopbci.language import N_, _, decimal, received
from coopbci.online.paradigms import Paradigm, gesture_paradigm
from coopbci.online.pipeline import OnlinePipeline
from coopbci_clients.desktop.calibration.electrodes import remedy
from coopbci_clients.view.cards import VERDICTS
from coopbci_clients.view.tones import Sound

BLINKS = 3
TASKS = (N_("relax"), N_("focus"), N_("jaw"), N_("blink"))  # the game's, for the catalogues
FAULT_SECONDS = 1.5  # a brief clench looks like bad contact for less than this
THRESHOLD_STEP = 0.25
METER_RANGE = 6.0  # of the score, to each side
SETTLED_SECONDS = 0.6  # a new threshold restarts the decoder, so it waits for the last key

Announce = Callable[[Sound | None, str], None]
Severity = Literal["plain", "good", "warning"]


class Instruction(NamedTuple):
    headline: str
    detail: str = ""
    emphasis: Severity = "plain"


def figures(error: float | None, itr: float | None) -> str:
    if error is None or itr is None:
        return _("not tested")
    return _("error {error:.0%}, ITR {itr} bit/s").format(error=error, itr=decimal(itr, 2))


def meter_share(score: float) -> float:
    """Return where a score lies on the meter, from 0 to 1."""
    return min(max(0.5 + score / METER_RANGE / 2, 0), 1)


def grounds(profile: BaseProfile) -> str:
    """Return the figures that the verdict rests on, for the host."""
    if (margin := getattr(profile, "margin", None)) is not None:
        words = _("Margin {margin} ({fair:g} is fair, {good:g} good)")
        return words.format(margin=decimal(margin, 1), fair=FAIR_MARGIN, good=GOOD_MARGIN)
    return _("Unseen data: {figures}").format(figures=figures(profile.error, profile.itr))


class CalibrationGuide:
    """Call `update` after each step of the wearer. Once their stage is "ready", it is `done`.

    `announce` gets a sound and words for whoever has their eyes closed. Given the paradigm
    of `brain` control, the guide offers control by jaw or blinks beside it. Given the `earlier`
    paradigm and profile of somebody who has come back, it begins with a top-up of that.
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
        earlier: tuple[Paradigm[Any], BaseProfile] | None = None,
    ) -> None:
        self.number, self._brain, self._earlier = number, brain, earlier
        self._repeats = 0
        self.pipeline, self.name, self.repeat_key = pipeline, name, repeat_key
        self.blinks = self.clenches = 0
        self.waits_for = ""  # the name of another player, whose turn it is to blink
        self._announce = announce
        self._counted = (0, 0)
        self.troubled = False  # the signal has been unfit for what is going on, for a while
        self._unfit_since, self._usable_at = math.inf, -math.inf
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
    def level(self) -> float | None:
        """How full the bar is, if there is one: the progress, or else the meter."""
        if self.pipeline.calibrating:
            return round(self.progress, 2)
        if not self.practising:
            return None
        decision = self.pipeline.decision
        return (
            round(meter_share(decision.score), 2) if decision and decision.state != "unknown" else 0
        )

    @property
    def has_to_blink(self) -> bool:
        checking = self.pipeline.stage == "checking" and not self.troubled
        return checking and self.blinks < BLINKS and not self._is_known

    @property
    def checks(self) -> dict[str, bool]:
        contact = {_("Contact"): self.pipeline.usable and not self.troubled}
        if self._is_known:
            return contact
        return contact | {
            _("Blinks {done}/{all}").format(done=self.blinks, all=BLINKS): self.blinks >= BLINKS,
            _("Jaw clench"): self.clenches > 0,
        }

    def update(self) -> None:
        pipeline, now = self.pipeline, time.monotonic()
        self._unfit_since = math.inf if self._signal_is_sound() else min(self._unfit_since, now)
        to_clench = pipeline.stage == "checking" and self.blinks >= BLINKS and not self.clenches
        self.troubled = now - self._unfit_since > (CLENCH_SECONDS if to_clench else FAULT_SECONDS)
        if pipeline.usable:
            self._usable_at = now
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
        pipeline = self.pipeline
        if pipeline.stage == "checking" and self._may_begin:
            if (quick := self._is_known) and self._earlier:
                pipeline.paradigm, pipeline.profile = self._earlier
            self._earlier = None
            pipeline.calibrate(top_up=quick)
        pipeline.accept()

    def press(self, key: str) -> None:
        if key == "enter":
            self.advance()
        elif key == self.repeat_key and self.pipeline.stage != "checking":
            self._wanted_threshold, self._repeats = None, self._repeats + 1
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
            begin = _("quick check") if self._is_known else _("calibrate")
            return {"Enter": begin} if self._may_begin else {}
        if stage in ("calibrating", "fitting"):
            return {repeat: _("start over")}
        keys = {"Enter": _("accept")} if stage == "review" else {}
        keys |= {key.upper(): offer[0] for key, offer in self._other_controls().items()}
        meter = {"←": _("easier"), "→": _("harder")} if self.practising else {}
        return keys | {repeat: _("repeat")} | meter

    def words(self) -> Instruction:
        pipeline = self.pipeline
        condition = pipeline.condition()
        advice = received(condition.advice)
        if pipeline.stage == "waiting":
            return Instruction(_("Put the headband on"), advice or _("Waiting for its signal."))
        if pipeline.stage == "fitting":
            return Instruction(_("Open your eyes"), _("That was all. The result takes a moment."))
        if self.troubled:
            return self._trouble_words(advice, live=condition.live)
        if pipeline.stage == "calibrating":
            prompt = [received(condition.prompt)]
            if condition.prompt.startswith("Close"):
                prompt.append(_("Keep them closed until the next sound."))
            return Instruction(_(condition.cue).capitalize(), " ".join(prompt))
        if pipeline.stage == "checking":
            return self._check_words(advice)
        return self._result_words()

    def details(self) -> str:
        """Return the figures and the reasons behind the verdict, for the host."""
        profile = self.pipeline.profile
        if not profile or self.pipeline.stage not in ("review", "ready"):
            return ""
        said = [f"{grounds(profile)}."]
        if self.practising:
            said.append(_("The threshold is {value}.").format(value=decimal(self.threshold, 2)))
        return " ".join([*said, *map(received, profile.advice)])

    @property
    def _may_begin(self) -> bool:
        """The check asks for a clench, during which no electrode is usable. Enter still counts."""
        return self.pipeline.usable or time.monotonic() - self._usable_at < FAULT_SECONDS

    @property
    def _is_known(self) -> bool:
        """Whether there is an earlier profile, and it fits this headset."""
        signal = self.pipeline.signal
        return bool(
            self._earlier
            and signal.rate
            and not mismatch(self._earlier[1], signal.rate, signal.channels)
        )

    def _other_controls(self) -> dict[str, tuple[str, Paradigm[Any]]]:
        """Return, by key, each way of control that is on offer and not in use."""
        if not (self._brain and self.pipeline.stage == "review"):
            return {}
        offers = {
            "j": (_("play by jaw"), gesture_paradigm("jaw")),
            "e": (_("play by blinks"), gesture_paradigm("blink")),
            "b": (_("play by brain"), self._brain),
        }
        now = self.pipeline.paradigm.tasks
        return {key: offer for key, offer in offers.items() if offer[1].tasks != now}

    def _trouble_words(self, advice: str, *, live: bool) -> Instruction:
        pipeline = self.pipeline
        why = remedy(pipeline.contact) if live else advice
        if pipeline.stage == "calibrating":
            return Instruction(_("Paused"), advice or why, "warning")
        if pipeline.stage == "checking" and pipeline.usable and live:
            why += " " + _("Or press Enter to do without.")
        return Instruction(
            _("Adjust the headband") if live else _("The signal is lost"), why, "warning"
        )

    def _check_words(self, advice: str) -> Instruction:
        if problem := received(self.pipeline.problem):
            return Instruction(_("Press Enter to calibrate again"), problem, "warning")
        if self._is_known:
            quick = _("Press Enter for a quick check. Sit still and do as the screen says.")
            return Instruction(_("Welcome back"), quick, "good")
        skip = advice or _("This shows that the signal is yours. Enter skips it.")
        if self.has_to_blink and self.waits_for:
            turn = _("It is the turn of {name} to blink.").format(name=self.waits_for)
            return Instruction(_("Keep still"), turn)
        if self.blinks < BLINKS:
            return Instruction(_("Blink hard, three times"), skip)
        if not self.clenches:
            return Instruction(_("Clench your jaw, then let go"), skip)
        advice = advice or remedy(self.pipeline.contact)
        ahead = _("Sit still and do as the screen says. A sound marks each change of task.")
        return Instruction(_("Press Enter to calibrate"), f"{ahead} {advice}".strip(), "good")

    def _result_words(self) -> Instruction:
        """One sentence on how it went, and one thing to do."""
        assert self.pipeline.profile
        verdict = self.pipeline.profile.verdict
        headline = _(VERDICTS[verdict])
        if self.done:
            return Instruction(_("Ready"), headline, "warning" if verdict == "poor" else "good")
        if verdict != "poor":
            return Instruction(headline, self._how_to_practise(), "good")
        if fault := remedy({n: c for n, c in self.pipeline.contact.items() if not c.usable}):
            again = _("Then press {key} to try again.").format(key=self.repeat_key.upper())
            return Instruction(headline, f"{fault} {again}", "warning")
        others = self._other_controls()
        if self._repeats and "j" in others and "e" in others:
            jaw = _("That is common: press J to play with your jaw instead.")
            return Instruction(headline, jaw, "warning")
        again = _("Sit still, follow the screen closely, and press {key} to try again.")
        return Instruction(headline, again.format(key=self.repeat_key.upper()), "warning")

    def _how_to_practise(self) -> str:
        tasks = self.pipeline.paradigm.tasks
        if not self.practising:
            return _("Press Enter to go on.")
        if "focus" in tasks:
            return _("Try it: count backwards with your eyes open, and push the bar past the line.")
        return _("Try it: do the second task, and push the bar past the line.")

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
            return "finished", _("Open your eyes.")
        if not pipeline.calibrating:
            return ("failed", _("Open your eyes.")) if pipeline.problem else (None, "")
        if not self.cue:
            return "signal lost", _("Paused. Look at the screen.")
        prompt = received(pipeline.calibrating.schedule.prompt)
        return "stop" if self.cue == next(iter(pipeline.paradigm.tasks)) else "your turn", prompt
