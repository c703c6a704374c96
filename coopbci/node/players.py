"""What a node can seat: a person in a headset, or a key that stands in for one."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from coopbci import messages as msg
from coopbci.eeg import Decision
from coopbci.errors import InputError
from coopbci.headsets.simulated.source import SimulatedSource
from coopbci.headsets.urls import open_source
from coopbci.node.headbands import Headband
from coopbci.node.orders import Entrant
from coopbci.node.polling import DecisionForecast
from coopbci.online.paradigms import focus_paradigm, load_for_game
from coopbci.online.pipeline import OnlinePipeline, step_all
from coopbci.online.wearer import Wearer, WearerOrder, WearerState
from coopbci.online.worker import Worker
from coopbci.settings.session import SessionSettings
from coopbci.store.player_recordings import PlayerHeader, PlayerRecorder, latest_profile
from coopbci.store.sessions import Store

if TYPE_CHECKING:
    from coopbci.headsets.lsl.library import MarkerOutlets


class Player(ABC):
    """One entrant at a node. `cue` is the server's latest word to them.

    `refusal` is why they have no seat, and `gone` says that they were sent away for good.
    """

    kind: msg.PlayerKind
    seconds_to_next = 0.0
    """How long after the step that gave a decision there can be no other."""
    signal_t: float | None = None
    """How far the signal of a simulated person in a hurried match has got."""

    def __init__(self, entrant: Entrant) -> None:
        self.gone = False
        self.reseat(entrant, raw_eeg=True)

    def reseat(self, entrant: Entrant, *, raw_eeg: bool) -> None:
        """Get ready for another seat, perhaps under a corrected name or in another role."""
        self.entrant, self._raw_eeg, self.refusal = entrant, raw_eeg, ""
        self.name, self.role, self.match = entrant.player.name, entrant.player.role, entrant.match
        self.cue: msg.Cue | None = None

    @abstractmethod
    def step(self) -> list[Decision]:
        """Return the new decisions for the server."""

    @abstractmethod
    def apply(self, order: WearerOrder | Literal["press", "release"]) -> None: ...

    def condition(self) -> msg.Condition:
        return msg.Condition()

    def state(self) -> WearerState:
        return WearerState()

    @property
    def stage(self) -> msg.Stage:
        return "ready"

    @property
    def threshold(self) -> float:
        return 0.0

    @property
    def news(self) -> object:
        """A cheap value that changes whenever the server should hear of it at once."""
        return None

    def fileno(self) -> int | None:
        return None

    def catch_up(self, cue: msg.Cue) -> bool:
        """Say whether the signal so far has to be stepped through before `cue` is heard."""
        return self.cue is not None and cue.cue != self.cue.cue

    def hear(self, cue: msg.Cue) -> None:
        self.cue = cue

    def store(self) -> None:  # noqa: B027
        """Write down the decisions that have been sent."""

    def close(self) -> None:
        self.gone = True


class KeyPlayer(Player):
    """Focuses while `pressed`. Displays and records say that it is a keyboard."""

    kind = "key"
    REPEAT_SECONDS = 0.25

    def __init__(self, entrant: Entrant, speed: float = 1.0) -> None:
        super().__init__(entrant)
        self.pressed = self._said = False
        self._every, self._due = self.REPEAT_SECONDS / speed, 0.0

    def step(self) -> list[Decision]:
        now = time.monotonic()
        if now < self._due and self.pressed == self._said:
            return []
        self._due, self._said = now + self._every, self.pressed
        if self.pressed:
            return [Decision(state="focus", score=3.0, sample=0)]
        return [Decision(state="relax", score=-3.0, sample=0)]

    def apply(self, order: WearerOrder | Literal["press", "release"]) -> None:
        if order in ("press", "release"):
            self.pressed = order == "press"

    def reseat(self, entrant: Entrant, *, raw_eeg: bool) -> None:
        super().reseat(entrant, raw_eeg=raw_eeg)
        self.pressed = False


class HeadsetPlayer(Player):
    """A person in a headset, who is recorded from their seat in a lobby until its result.

    A visitor borrows an exhibit's `headband`, and leaves no profile behind.
    """

    def __init__(
        self,
        entrant: Entrant,
        settings: SessionSettings,
        store: Store,
        worker: Worker | None = None,
        headband: Headband | None = None,
    ) -> None:
        super().__init__(entrant)
        player, brain, earlier = entrant.player, focus_paradigm(settings.decoder), None
        paradigm, profile = load_for_game(Path(player.profile)) if player.profile else (brain, None)
        if entrant.earlier and not profile:
            with contextlib.suppress(InputError):  # then they calibrate like anybody else
                earlier = load_for_game(Path(entrant.earlier))
        self._outlets: MarkerOutlets | None = None
        if settings.recording.lsl_markers:
            from coopbci.headsets.lsl import library

            self._outlets = library.MarkerOutlets(player.name)
        source = headband.source if headband else open_source(player.source)
        self._headband = headband
        self.pipeline: OnlinePipeline[Any] = OnlinePipeline(
            source, paradigm, settings.calibration, profile, worker
        )
        self.wearer, self._store = Wearer(self.pipeline, brain, earlier), store
        self.kind = "simulated" if source.simulated else "headset"
        self._marked: str | None = None
        self._off_the_head = False
        self._forecast = DecisionForecast()

    @property
    def threshold(self) -> float:
        return self.pipeline.threshold

    @property
    def news(self) -> object:
        return self.pipeline.stage, self.pipeline.cue, self.signal_t

    @property
    def stage(self) -> msg.Stage:
        return self.pipeline.stage

    def fileno(self) -> int | None:
        return self.pipeline.source.fileno()

    def step(self) -> list[Decision]:
        return step_players([self])[0]

    def pass_on(self, decisions: list[Decision]) -> list[Decision]:
        """Follow up a step of the pipeline, and return the decisions that are to be sent."""
        pipeline = self.pipeline
        if self._headband and pipeline.chunk:
            self._headband.hear(pipeline.chunk, by_jaw="jaw" in pipeline.paradigm.tasks)
        if self._outlets:
            self._mark(self._outlets, decisions)
        if pipeline.stage != "ready" or not decisions:
            return []
        decided, heard = (n / pipeline.signal.rate for n in (decisions[-1].sample, pipeline.heard))
        self.seconds_to_next = self._forecast.seconds_to_next(time.monotonic(), decided, heard)
        return list(filter(self._worth_sending, decisions))

    def condition(self) -> msg.Condition:
        return self.pipeline.condition()

    def state(self) -> WearerState:
        return self.wearer.state()

    def catch_up(self, cue: msg.Cue) -> bool:
        source = self.pipeline.source
        if not (isinstance(source, SimulatedSource) and source.hurried):
            return super().catch_up(cue)
        under_way = cue.phase in ("countdown", "playing") and self.stage == "ready"
        self.signal_t = cue.t if under_way else None
        source.follow(self.signal_t)
        return True

    def hear(self, cue: msg.Cue) -> None:
        if cue.phase == "result":
            if self._headband and self.cue and self.cue.phase == "playing":
                self._headband.source.cue("result")  # at which a simulated visitor may leave
            self.pipeline.stop_recording()
        elif self.cue is None or cue.session != self.cue.session:
            self._begin_recording(cue)
        super().hear(cue)
        self.pipeline.cue_in_play(cue.cue, cue.t)

    def store(self) -> None:
        self.pipeline.store()

    def apply(self, order: WearerOrder | Literal["press", "release"]) -> None:
        if order != "press" and order != "release" and not self.gone:
            self.wearer.apply(order)

    def _begin_recording(self, cue: msg.Cue) -> None:
        pipeline, folder = self.pipeline, self._store.folder(cue.session)
        header = PlayerHeader(
            session=cue.session,
            player=self.name,
            kind=self.kind,
            played_back=pipeline.source.played_back,
            id=self.entrant.id,
        )
        if pipeline.profile is None and (saved := latest_profile(folder, header)):
            with contextlib.suppress(InputError):  # a restarted node need not calibrate again
                paradigm, profile = load_for_game(saved)
                if profile.verdict != "poor" or cue.phase != "lobby":  # or nobody has accepted it
                    pipeline.paradigm = paradigm
                    pipeline.use(profile)
        slipped = pipeline.needs_top_up
        raw_eeg, profiles = self._raw_eeg and cue.raw_eeg, self._headband is None
        pipeline.record_into(PlayerRecorder(folder, header, raw_eeg=raw_eeg, profiles=profiles))
        if slipped:  # in the last round, and is mended before this one
            pipeline.calibrate(top_up=True)

    def close(self) -> None:
        if not self.gone:
            self.pipeline.close(keep_source=self._headband is not None)
            if self._outlets:
                self._outlets.close()
        super().close()

    def _worth_sending(self, decision: Decision) -> bool:
        """Say once that the headband is off, and then fall silent, which pauses the match."""
        said, usable = self._off_the_head, any(contact.usable for contact in decision.contact)
        self._off_the_head = decision.state == "unknown" and not usable
        return not (said and self._off_the_head)

    def _mark(self, outlets: "MarkerOutlets", decisions: list[Decision]) -> None:
        if self.pipeline.cue != self._marked:
            self._marked = self.pipeline.cue
            outlets.cue(self._marked or "none")
        for decision in decisions:
            outlets.decision(decision.state)


def step_players(players: Sequence[Player]) -> list[list[Decision]]:
    """Return what each player's `step` would. Those with a headset are decoded together."""
    made = iter(step_all([one.pipeline for one in players if isinstance(one, HeadsetPlayer)]))
    return [
        one.pass_on(next(made)) if isinstance(one, HeadsetPlayer) else one.step() for one in players
    ]
