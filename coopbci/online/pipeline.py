"""A person in a headset: signal check, calibration, decoding and their record."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Generic, cast

import msgspec

from coopbci.decoding.decoders import GameDecoder, calibration_of
from coopbci.decoding.focus.decoder import Decoder, push_all
from coopbci.decoding.profile import P, mismatch
from coopbci.eeg import Array, Contact, Decision, Recording
from coopbci.errors import InputError
from coopbci.headsets.simulated.source import SimulatedSource
from coopbci.headsets.source import Source, Status
from coopbci.language import N_
from coopbci.messages import MAX_SENTENCE, Condition, Intent, Stage
from coopbci.online.alpha import AlphaMeter
from coopbci.online.calibration import Blocks, CueSchedule, LiveCalibration, MonitoredSource
from coopbci.online.control import ControlMonitor
from coopbci.online.paradigms import Paradigm
from coopbci.online.worker import Worker
from coopbci.settings.calibration import CalibrationSettings
from coopbci.store.appending import DECIMALS
from coopbci.store.player_recordings import CueEntry, DecisionEntry, PlayerRecorder
from coopbci.system import log

FORGET_SECONDS = 4.0  # of a gap are played to the decoder as loss, which empties its windows
STORE_SECONDS = 0.85  # at most between two writes, so that a crash takes less than a second
NO_CONTACT = N_("No electrode has contact. Put the headband back on.")

logger = logging.getLogger(__name__)


class OnlinePipeline(Generic[P]):
    """One person's way from a source, through a signal check and calibration, to decisions.

    Call `step` often. The stages are waiting, checking, calibrating, fitting, review and ready.

    `calibrate` leaves the check, and `accept` the review. With a saved `profile` it is ready as
    soon as there is a signal. `chunk` is what the last step read, `decision` the latest there is,
    `blocks` the signal of the last calibration, and `problem` why one failed or is needed.
    """

    def __init__(
        self,
        source: Source,
        paradigm: Paradigm[P],
        plan: CalibrationSettings,
        profile: P | None = None,
        worker: Worker | None = None,
    ) -> None:
        self.source, self.paradigm, self.profile = source, paradigm, profile
        self.stage: Stage = "waiting"
        self.signal = MonitoredSource(source)
        self.calibrating: LiveCalibration[CueSchedule, P] | None = None
        self.recorder: PlayerRecorder | None = None
        self.profile_file: Path | None = None  # where the latest recording has stored the profile
        self.chunk: Recording | None = None
        self.decision: Decision | None = None
        self.blocks: Blocks = {}
        self.control = ControlMonitor()
        self._alpha = AlphaMeter()
        self.problem = ""
        self.mark: Callable[[Recording], Recording] | None = None  # adds a stimulus's markers
        self._plan, self._worker = plan, worker or Worker()
        self._decoder: GameDecoder | None = None
        self.heard = 0  # samples, by the decoder that is running
        self._decoder_began = 0
        self._hop_seconds = 0.0
        self._cued = CueEntry(sample=0, label=None)
        self._logged_stage = self._logged_signal = ""

    @property
    def contact(self) -> dict[str, Contact]:
        if self.stage == "ready" and self.profile and self.decision:
            return dict(zip(self.profile.channels, self.decision.contact, strict=False))
        return self.signal.contact

    @property
    def usable(self) -> bool:
        return any(contact.usable for contact in self.contact.values())

    @property
    def cue(self) -> str | None:
        """What the wearer is being asked to do, in calibration or in play."""
        return self._cued.label

    @property
    def threshold(self) -> float:
        return float(getattr(self.profile, "threshold", 0.0))

    @property
    def needs_top_up(self) -> bool:
        return self.paradigm.top_up is not None and self.control.lost

    def condition(self, status: Status | None = None) -> Condition:
        """`status` is the source's, if the caller has just asked for it."""
        status, contact, profile = status or self.source.status(), self.contact, self.profile
        schedule = self.calibrating.schedule if self.calibrating else None
        if (signal := "arriving" if status.live else "silent") != self._logged_signal:
            self._logged_signal = signal
            self._log("the signal is %s", signal)
        reasons = (
            "" if status.live else status.advice,
            self.paradigm.why_wait(status) if schedule else "",
            self.recorder.trouble if self.recorder else "",
            self.signal.problem,
            self.problem,
            NO_CONTACT if self.stage == "ready" and contact and not self.usable else "",
            status.advice,
        )
        return Condition(
            stage=self.stage,
            live=status.live,
            advice=_fitted(next(filter(None, reasons), "")),
            channels=tuple(name[:64] for name in contact)[:64],
            contact=tuple(contact.values())[:64],
            battery=status.battery,
            cue=schedule.cue[:64] if schedule else "",
            prompt=_fitted(schedule.prompt) if schedule else "",
            progress=schedule.progress if schedule else 0.0,
            calibration=calibration_of(profile) if profile else None,
            control_lost=self.needs_top_up,
            newcomer=bool(status.newcomer),
            alpha=self._alpha.levels,
        )

    def step(self) -> list[Decision]:
        """Take in what the headset has sent, and return the decisions that follow from it."""
        return step_all([self])[0]

    def store(self, *, decided: bool = True) -> None:
        """Measure alpha and write to the disk, which is best done once a decision is on its way."""
        if self._alpha.rows >= (rate := self.signal.rate) > 0:
            usable = {name for name, contact in self.contact.items() if contact.usable}
            self._alpha.measure(rate, [name in usable for name in self.signal.channels], self.cue)
        if self.recorder:
            self.recorder.flush(after_seconds=STORE_SECONDS - (self._hop_seconds if decided else 0))

    def calibrate(self, *, top_up: bool = False) -> None:
        """Begin a calibration, or a short top-up of the profile if there is one."""
        if self.stage == "waiting":
            return
        paradigm = self.paradigm
        fit, plan = paradigm.fit, paradigm.plan or self._plan
        if top_up and self.profile and paradigm.top_up:
            fit, plan = partial(paradigm.top_up, self.profile), paradigm.top_up_plan
        fresh = LiveCalibration(
            CueSchedule(paradigm.tasks, plan), fit, self._worker, paradigm.settled
        )
        self._worker.submit(fresh, paradigm.prepare)
        self._stop_calibrating()  # only now, so that starting over keeps the worker's process
        self.calibrating, self.control = fresh, ControlMonitor()
        self.stage, self._decoder, self.decision = "calibrating", None, None

    def switch_to(self, paradigm: Paradigm[P]) -> None:
        """Forget the profile, and calibrate for another way of control."""
        if self.stage != "waiting":
            self.paradigm, self.profile = paradigm, None
            self.calibrate()

    def accept(self) -> None:
        if self.stage == "review":
            self.stage = "ready"

    def use(self, profile: P) -> None:
        """Decode with `profile` from now on."""
        self.profile = profile
        if self.stage not in ("waiting", "review"):
            self._stop_calibrating()
            self.stage = "ready"
        self._start_decoder()

    def set_threshold(self, threshold: float) -> None:
        self._keep_learnt()
        if self.profile:
            self.use(msgspec.structs.replace(self.profile, threshold=threshold))

    def record_into(self, recorder: PlayerRecorder) -> None:
        """Begin a recording, with a fresh decoder so that it can be decoded again on its own."""
        self.stop_recording()
        self.recorder, self._cued = recorder, CueEntry(sample=0, label=None)
        self.control, self._alpha = ControlMonitor(), AlphaMeter()
        self._keep_learnt()
        self._start_decoder()

    def stop_recording(self) -> None:
        """Whoever wears the headset next must not be stored under this wearer's name."""
        if self.recorder:
            self.recorder.close()
        self.recorder = None

    def accept_newcomer(self) -> None:
        """Take the sender that waits, as the same person's, in a recording of its own."""
        if self.source.status().newcomer:
            self.source.accept_newcomer()
            if self.stage != "ready":
                self.profile = None  # nobody has accepted it
            self._start_over()

    def cue_in_play(self, intent: Intent | None, t: float) -> None:
        """Pass on the coach's cue, given at the session's time `t`."""
        if self.calibrating or not self._note_cue(intent, t):
            return
        rest, act, *_ = self.paradigm.tasks
        self.control.cue(intent)
        self.source.cue(act if intent == "focus" else rest)
        if self._decoder:
            self._decoder.cue(intent)

    def close(self, *, keep_source: bool = False) -> None:
        self._stop_calibrating()
        if not keep_source:
            self.source.close()
        self.stop_recording()

    def _log(self, text: str, *values: object) -> None:
        """Tell this player's session alone: telling all would stall a node that is in fifty."""
        above = self.recorder.folder.parents if self.recorder else ()
        session = next((folder for folder in above if folder in log.sessions()), None)
        label = f"{type(self.source).__name__} {id(self) >> 4 & 0xFFFF:04x}"  # no name or address
        logger.info(f"%s: {text}", label, *values, extra={"folder": session})

    def _log_stage(self) -> None:
        self._logged_stage, profile = self.stage, self.profile
        self._log(
            "%s, at %g Hz, with contact %s and the verdict %s",
            *(self.stage, self.signal.rate, "/".join(self.contact.values()) or "none"),
            f"{profile.verdict} (error {profile.error})" if profile else "none",
        )

    @property
    def _seconds_wanted(self) -> float | None:
        """How much signal a calibration can take before its next cue or result."""
        if not self.calibrating:
            return None
        waits = self.calibrating.fitting or not self._cued.label
        return 0.0 if waits else self.calibrating.schedule.seconds_left

    def _read(self) -> Recording | None:
        if isinstance(self.source, SimulatedSource):
            self.source.calibrate_for(self._seconds_wanted)
        if (chunk := self.signal.read()) is None:
            if self.signal.rate_corrected:
                logger.warning("A headset's rate is not %g Hz after all", self.signal.rate)
                self._start_over()
            return None
        if self.stage == "waiting":
            self.stage = "checking"
            if self.profile:
                self.use(self.profile)
        chunk = (self.mark(chunk) if self.mark else chunk).filled(FORGET_SECONDS)
        # Decode exactly what is stored, so that a replay makes the same decisions.
        chunk.samples.round(DECIMALS, out=chunk.samples)
        return chunk

    def _start_over(self) -> None:
        """Drop whatever was made of the samples so far, as if the headset had just come."""
        self._stop_calibrating()
        self.signal, self._alpha = MonitoredSource(self.source), AlphaMeter()
        self.stage, self._decoder, self.decision = "waiting", None, None
        if self.recorder:
            self.recorder.begin_again()
            self._cued = CueEntry(sample=0, label=None)

    def _listen(self) -> tuple[GameDecoder, Array] | None:
        """Read and record what has come. Return the decoder and its samples, if it has any."""
        self.chunk = chunk = self._read()
        if chunk is None:
            return None
        if self.recorder:
            self.recorder.write_eeg(chunk)
        self._alpha.push(chunk.samples)
        if not (self.stage == "ready" and self._decoder):
            self.signal.judge(chunk)
        if self.calibrating and self._cued.label:
            waits = self.paradigm.why_wait(self.source.status())
            self.calibrating.push(chunk, self.signal, wait=bool(waits))
        if not (self._decoder and self.profile):
            return None
        self.heard += len(chunk.samples)
        return self._decoder, chunk.pick(self.profile.channels).samples

    def _conclude(self, decisions: list[Decision]) -> None:
        for made in decisions:
            self._note_decision(made)
        if self.calibrating:
            self._follow_calibration(self.calibrating)
        if self.stage != self._logged_stage:
            self._log_stage()
        if not decisions:
            self.store(decided=False)

    def _note_decision(self, made: Decision) -> None:
        hop = max(made.sample - self.decision.sample, 0) if self.decision else 0
        self.decision, self._hop_seconds = made, hop / self.signal.rate
        if hop and self._decoder:
            self.control.add(made.state, self._hop_seconds)
        if self.recorder:
            self.recorder.write(DecisionEntry.of(made, self._decoder_began))

    def _follow_calibration(self, calibrating: LiveCalibration[CueSchedule, P]) -> None:
        cue = calibrating.schedule.cue
        if self._note_cue(cue or None, None) and cue:
            self.source.cue(cue)
        self.stage = "calibrating" if cue else "fitting"
        try:
            profile = calibrating.result()
        except InputError as error:
            self._stop_calibrating()
            self.stage, self.problem = "checking", error.message
            return
        if profile:
            self._stop_calibrating()
            self.stage, self.problem = "review", ""
            self.blocks = calibrating.schedule.whole_rounds()
            self.use(profile)

    def _stop_calibrating(self) -> None:
        if self.calibrating:
            self.calibrating.close()
            self.calibrating = None
            self._note_cue(None, None)

    def _keep_learnt(self) -> None:
        """Hand on to the next decoder what this one has learnt in play."""
        if isinstance(self._decoder, Decoder):
            self.profile = cast(P, self._decoder.learnt_profile())

    def _start_decoder(self) -> None:
        profile = self.profile
        if profile is None or self.stage not in ("review", "ready"):
            return
        try:
            if reason := mismatch(profile, self.signal.rate, self.signal.channels):
                raise InputError(reason)
            self._decoder = self.paradigm.decoder(profile) if self.paradigm.decoder else None
        except InputError as error:  # a plug-in's failure too, which must not stop other players
            self.stage, self.profile, self._decoder = "checking", None, None
            self.problem = error.message
            return
        self.heard = 0
        if self.recorder:
            self._decoder_began = self.recorder.samples
            self.profile_file = self.recorder.start_decoder(profile)
        if self._cued.t is not None:
            self._note_cue(None, None)  # the fresh decoder has to hear the coach's cue anew

    def _note_cue(self, label: str | None, t: float | None) -> bool:
        """Journal a cue, and say whether it is a new one."""
        if label == self._cued.label and (label is None or (t is None) == (self._cued.t is None)):
            return False
        self._cued = CueEntry(
            sample=self.recorder.samples if self.recorder else 0, label=label, t=t
        )
        if self.recorder:
            self.recorder.write(self._cued)
        return True


def _fitted(sentence: str) -> str:
    """Cut it only if the protocol demands that, since a part of a Text cannot be translated."""
    return sentence if len(sentence) <= MAX_SENTENCE else sentence[:MAX_SENTENCE]


def step_all(pipelines: Sequence[OnlinePipeline[Any]]) -> list[list[Decision]]:
    """Step each pipeline. Focus/relax decoders share their work."""
    decisions: list[list[Decision]] = [[] for _ in pipelines]
    shared: dict[int, tuple[Decoder, Array]] = {}
    for index, pipeline in enumerate(pipelines):
        if heard := pipeline._listen():
            decoder, samples = heard
            if isinstance(decoder, Decoder) and len(pipelines) > 1:
                shared[index] = decoder, samples
            else:
                decisions[index] = decoder.push(samples)
    for index, made in zip(shared, push_all(shared.values()) if shared else (), strict=True):
        decisions[index] = made
    for pipeline, made in zip(pipelines, decisions, strict=True):
        pipeline._conclude(made)
    return decisions
