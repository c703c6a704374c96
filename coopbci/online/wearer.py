"""A person in a headset as a host sees and directs them: a state to read, and orders to give."""

import math
import time
from typing import Any, Literal

import msgspec

from coopbci.decoding.profile import BaseProfile, mismatch
from coopbci.eeg import Contact, Recording
from coopbci.messages import Condition, Cue
from coopbci.online.calibration import Blocks
from coopbci.online.paradigms import Paradigm, gesture_paradigm
from coopbci.online.pipeline import OnlinePipeline

THRESHOLD_STEP, THRESHOLD_REACH = 0.25, 5.0
SETTLED_SECONDS = 0.6  # a new threshold restarts the decoder, so it waits for the last change

WearerOrder = Literal[
    "begin",  # the first calibration, or the quick check of somebody who has come back
    "accept",
    "calibrate",
    "top-up",
    "brain",
    "jaw",
    "blink",
    "easier",
    "harder",
    "take newcomer",
    "one blink",  # this and the next are for simulated people, who cannot read the screen
    "clench",
]


class WearerState(msgspec.Struct, frozen=True, kw_only=True):
    """All that hosting knows of one player. The defaults are those of a key on the keyboard.

    `blinks` and `clenches` count from the first sample. `blocks` is how many a calibration is
    expected to have. `score` is None with no decision, and `threshold` where there is no meter.
    `cue` is the server's latest word, and `profile` the file of the profile in use.
    """

    condition: Condition = Condition()
    contact: dict[str, Contact] = {}
    url: str = ""
    simulated: bool = False
    ended: bool = False
    problem: str = ""
    details: str = ""  # of a source's trouble, with addresses that are for the host alone
    tasks: tuple[str, ...] = ()
    returning: bool = False
    calibrated_here: bool = False  # or is being calibrated, and did not bring a profile along
    blinks: int = 0
    clenches: int = 0
    blocks: int = 0
    paused: bool = False
    score: float | None = None
    threshold: float | None = None
    margin: float | None = None
    reasons: tuple[str, ...] = ()
    cue: Cue | None = None
    recording: bool = False
    profile: str = ""
    refusal: str = ""
    gone: bool = False

    @property
    def usable(self) -> bool:
        return any(contact.usable for contact in self.contact.values())


class Signal(msgspec.Struct, frozen=True):
    """EEG to draw: the last seconds, or the blocks of a calibration and its `used` electrodes."""

    recent: Recording | None = None
    blocks: Blocks = {}
    used: tuple[str, ...] = ()


class Wearer:
    """Directs one pipeline. `earlier` is the paradigm and profile of somebody who has come back."""

    def __init__(
        self,
        pipeline: OnlinePipeline[Any],
        brain: Paradigm[Any] | None = None,
        earlier: tuple[Paradigm[Any], BaseProfile] | None = None,
    ) -> None:
        self.pipeline, self._brain, self._earlier = pipeline, brain or pipeline.paradigm, earlier
        self._wanted: float | None = None  # threshold
        self._wanted_at = -math.inf

    def apply(self, order: WearerOrder) -> None:
        pipeline = self.pipeline
        if order in ("easier", "harder"):
            self._move_threshold(THRESHOLD_STEP if order == "harder" else -THRESHOLD_STEP)
        elif order in ("one blink", "clench"):
            pipeline.source.cue(order)
        elif order == "take newcomer":
            pipeline.accept_newcomer()
        elif order == "accept":
            self._set_threshold()
            pipeline.accept()
        elif order != "begin" or pipeline.stage == "checking":
            self._calibrate(order)

    def state(self) -> WearerState:
        """Call it often: it also applies a threshold once that has stopped changing."""
        if time.monotonic() - self._wanted_at > SETTLED_SECONDS:
            self._set_threshold()
        pipeline, status = self.pipeline, self.pipeline.source.status()
        condition, contact = pipeline.condition(status), pipeline.contact
        decision, monitor = pipeline.decision, pipeline.signal.monitor
        schedule = pipeline.calibrating.schedule if pipeline.calibrating else None
        return WearerState(
            condition=condition,
            contact=contact if condition.live else dict.fromkeys(contact, Contact.OFF),
            url=pipeline.source.url,
            simulated=pipeline.source.simulated,
            ended=status.ended,
            problem=pipeline.problem,
            details=status.details,
            tasks=tuple(pipeline.paradigm.tasks),
            returning=self._returning,
            calibrated_here=bool(schedule or pipeline.blocks),
            blinks=monitor.blinks if monitor else 0,
            clenches=monitor.clenches if monitor else 0,
            blocks=schedule.expected if schedule else 0,
            paused=bool(schedule and schedule.paused),
            score=decision.score if decision and decision.state != "unknown" else None,
            threshold=self._threshold,
            margin=getattr(pipeline.profile, "margin", None),
            reasons=tuple(pipeline.profile.advice) if pipeline.profile else (),
            recording=pipeline.recorder is not None,
            profile=str(pipeline.profile_file or ""),
        )

    def signal(self) -> Signal:
        pipeline, profile = self.pipeline, self.pipeline.profile
        if profile and pipeline.stage in ("review", "ready"):
            return Signal(None, pipeline.blocks, getattr(profile, "used", profile.channels))
        return Signal(pipeline.signal.recent())

    @property
    def _returning(self) -> bool:
        """Whether there is an earlier profile, and it fits this headset."""
        signal, earlier = self.pipeline.signal, self._earlier
        return bool(
            earlier and signal.rate and not mismatch(earlier[1], signal.rate, signal.channels)
        )

    @property
    def _threshold(self) -> float | None:
        paradigm = self.pipeline.paradigm
        if not (paradigm.decoder and len(paradigm.tasks) == 2):
            return None
        if self.pipeline.stage not in ("review", "ready"):
            return None
        return self.pipeline.threshold if self._wanted is None else self._wanted

    def _calibrate(self, order: WearerOrder) -> None:
        pipeline, quick = self.pipeline, order == "begin" and self._returning
        if quick and self._earlier:
            pipeline.paradigm, pipeline.profile = self._earlier
        self._earlier = self._wanted = None
        if order in ("jaw", "blink"):
            pipeline.switch_to(gesture_paradigm(order))
        elif order == "brain":
            pipeline.switch_to(self._brain)
        else:
            pipeline.calibrate(top_up=quick or order == "top-up")

    def _move_threshold(self, step: float) -> None:
        if (threshold := self._threshold) is not None:
            self._wanted = min(max(threshold + step, -THRESHOLD_REACH), THRESHOLD_REACH)
            self._wanted_at = time.monotonic()

    def _set_threshold(self) -> None:
        if self._wanted is not None and self._threshold is not None:
            self.pipeline.set_threshold(self._wanted)
        self._wanted = None
