"""A person in a headset: signal check, calibration, decoding and their record."""

from collections import deque
from functools import partial
from typing import Generic

import msgspec

from coopbci.decoding.contact import ContactMonitor
from coopbci.decoding.cueing import Blocks
from coopbci.eeg import Contact, Decision, Recording, joined
from coopbci.errors import InputError
from coopbci.files.eeg_writer import DECIMALS
from coopbci.files.profiles import mismatch
from coopbci.files.takes import Cued, Decoded, TakeWriter
from coopbci.headsets.source import Source
from coopbci.messages import Calibration, Condition, Intent, Stage
from coopbci.net.calibrating import Calibrating
from coopbci.net.methods import Adapts, Decodes, Method, P
from coopbci.net.worker import Worker
from coopbci.settings.calibration import TOP_UP, CalibrationSettings

FORGET_SECONDS = 4.0  # of a gap are played to the decoder as loss, which empties its windows
RECENT_SECONDS = 12.0
STORE_SECONDS = 0.85  # at most between two writes, so that a crash takes less than a second


class Wearer(Generic[P]):
    """Call `step` often. The stages are waiting, checking, calibrating, fitting, review and ready.

    `calibrate` leaves the check, and `accept` the review. With a saved `profile` it is ready as
    soon as there is a signal. `chunk` is what the last step read, `decision` the latest there is,
    `blocks` the signal of the last calibration, and `problem` why one failed or is needed.
    """

    def __init__(
        self,
        source: Source,
        method: Method[P],
        plan: CalibrationSettings,
        profile: P | None = None,
        worker: Worker | None = None,
    ) -> None:
        self.source, self.method, self.profile = source, method, profile
        self.stage: Stage = "waiting"
        self.monitor: ContactMonitor | None = None
        self.calibrating: Calibrating[P] | None = None
        self.take: TakeWriter | None = None
        self.chunk: Recording | None = None
        self.decision: Decision | None = None
        self.blocks: Blocks = {}
        self.problem = ""
        self.rate = 0.0
        self.channels: tuple[str, ...] = ()
        self._plan, self._worker = plan, worker or Worker()
        self._decoder: Decodes | None = None
        self.heard = 0  # samples, by the decoder that is running
        self._next_decision = self._decoder_began = 0
        self._hop_seconds = 0.0
        self._cued = Cued(sample=0, label=None)
        self._recent: deque[Recording] = deque()
        self._recent_seconds = 0.0

    @property
    def contact(self) -> dict[str, Contact]:
        if self.stage == "ready" and self.profile and self.decision:
            return dict(zip(self.profile.channels, self.decision.contact, strict=False))
        return dict(zip(self.channels, self.monitor.contact if self.monitor else (), strict=False))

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

    def recent(self) -> Recording | None:
        """Return the last seconds of signal, to draw. None are added once decoding for play."""
        return joined(self._recent) if self._recent else None

    def condition(self) -> Condition:
        status, contact, profile = self.source.status(), self.contact, self.profile
        cueing = self.calibrating.cueing if self.calibrating else None
        reasons = (
            "" if status.live else status.advice,
            self.method.gate(status) if cueing else "",
            self.take.trouble if self.take else "",
            self.problem,
            status.advice,
        )
        return Condition(
            stage=self.stage,
            live=status.live,
            advice=next(filter(None, reasons), "")[:400],
            channels=tuple(name[:64] for name in contact)[:64],
            contact=tuple(contact.values())[:64],
            battery=status.battery,
            cue=cueing.cue[:64] if cueing else "",
            prompt=cueing.prompt[:400] if cueing else "",
            progress=cueing.progress if cueing else 0.0,
            calibration=Calibration(verdict=profile.verdict, error=profile.error, itr=profile.itr)
            if profile
            else None,
        )

    def step(self, *, patient: bool = False) -> list[Decision]:
        """Take in what the headset has sent, and return the decisions that follow from it.

        If `patient`, samples may wait until they complete a window. A decision must not wait for
        the disk, so call `store` once it is on its way.
        """
        self.chunk = chunk = self._read(self._next_decision - self.heard if patient else 1)
        decisions = self._hear(chunk) if chunk else []
        if self.calibrating:
            self._follow_calibration(self.calibrating)
        # A write while samples are held back would lack them, and put off the next.
        if not decisions and (chunk or not patient):
            self.store()
        return decisions

    def store(self) -> None:
        if self.take:
            self.take.flush(after_seconds=STORE_SECONDS - self._hop_seconds)

    def calibrate(self, *, top_up: bool = False) -> None:
        """Begin a calibration, or a short top-up of the profile if there is one."""
        if self.stage == "waiting":
            return
        fit, plan = self.method.fit, self._plan
        if top_up and self.profile and self.method.top_up:
            fit, plan = partial(self.method.top_up, self.profile), TOP_UP
        fresh = Calibrating(self.method.tasks, plan, fit, self._worker)
        self._stop_calibrating()  # only now, so that starting over keeps the worker's process
        self.calibrating = fresh
        self.stage, self._decoder, self.decision = "calibrating", None, None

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
        if self.profile:
            self.use(msgspec.structs.replace(self.profile, threshold=threshold))

    def record_into(self, take: TakeWriter) -> None:
        """Begin a take, with a fresh decoder so that it can be decoded again on its own."""
        if self.take:
            self.take.close()
        self.take, self._cued = take, Cued(sample=0, label=None)
        self._start_decoder()

    def cue_in_play(self, intent: Intent | None, t: float) -> None:
        """Pass on the coach's cue, given at the session's time `t`."""
        if self.calibrating or not self._note_cue(intent, t):
            return
        rest, act, *_ = self.method.tasks
        self.source.cue(act if intent == "focus" else rest)
        if isinstance(self._decoder, Adapts):
            self._decoder.cue(intent)

    def close(self) -> None:
        self._stop_calibrating()
        self.source.close()
        if self.take:
            self.take.close()

    def _read(self, rows: int) -> Recording | None:
        chunk = self.source.read_when(rows)
        if chunk is None or not len(chunk.samples):
            return None
        if self.stage == "waiting":
            self.rate, self.channels, self.stage = chunk.rate, chunk.channels, "checking"
            self.monitor = ContactMonitor(chunk.rate, chunk.channels)
            if self.profile:
                self.use(self.profile)
        if (chunk.rate, chunk.channels) != (self.rate, self.channels):
            self.problem = "Another kind of headset is sending now. Join again to use it."
            return None
        chunk = chunk.filled(FORGET_SECONDS)
        # Decode exactly what is stored, so that a replay makes the same decisions.
        chunk.samples.round(DECIMALS, out=chunk.samples)
        return chunk

    def _hear(self, chunk: Recording) -> list[Decision]:
        if self.take:
            self.take.write_eeg(chunk)
        if self.monitor and not (self.stage == "ready" and self._decoder):
            self.monitor.push(chunk.samples)
            self._recent.append(chunk)
            self._recent_seconds += chunk.seconds
            while self._recent_seconds - self._recent[0].seconds > RECENT_SECONDS:
                self._recent_seconds -= self._recent.popleft().seconds
        if self.calibrating and self._cued.label:
            waits = self.method.gate(self.source.status())
            self.calibrating.cueing.push(chunk, usable=self.usable and not waits)
        if not (self._decoder and self.profile):
            return []
        decisions = self._decoder.push(chunk.pick(self.profile.channels).samples)
        self.heard += len(chunk.samples)
        for made in decisions:
            hop = max(made.sample - self.decision.sample, 0) if self.decision else 0
            self._next_decision, self._hop_seconds = made.sample + hop, hop / self.rate
            self.decision = made
            if self.take:
                self.take.write(Decoded.of(made, self._decoder_began))
        return decisions

    def _follow_calibration(self, calibrating: Calibrating[P]) -> None:
        cue = calibrating.cueing.cue
        if self._note_cue(cue or None, None) and cue:
            self.source.cue(cue)
        self.stage = "calibrating" if cue else "fitting"
        try:
            profile = calibrating.result()
        except InputError as error:
            self._stop_calibrating()
            self.stage, self.problem = "checking", str(error)
            return
        if profile:
            self._stop_calibrating()
            self.stage, self.problem, self.blocks = "review", "", calibrating.cueing.whole_rounds()
            self.use(profile)

    def _stop_calibrating(self) -> None:
        if self.calibrating:
            self.calibrating.close()
            self.calibrating = None
            self._note_cue(None, None)

    def _start_decoder(self) -> None:
        profile = self.profile
        if profile is None or self.stage not in ("review", "ready"):
            return
        if reason := mismatch(profile, self.rate, self.channels):
            self.stage, self.profile, self._decoder, self.problem = "checking", None, None, reason
            return
        self._decoder = self.method.decoder(profile) if self.method.decoder else None
        self.heard = self._next_decision = 0
        if self.take:
            self._decoder_began = self.take.samples
            self.take.start_decoder(profile)
        if self._cued.t is not None:
            self._note_cue(None, None)  # the fresh decoder has to hear the coach's cue anew

    def _note_cue(self, label: str | None, t: float | None) -> bool:
        """Journal a cue, and say whether it is a new one."""
        if label == self._cued.label and (label is None or (t is None) == (self._cued.t is None)):
            return False
        self._cued = Cued(sample=self.take.samples if self.take else 0, label=label, t=t)
        if self.take:
            self.take.write(self._cued)
        return True
