"""What a node can seat: a person in a headset, or a key that stands in for one."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coopbci import messages as msg
from coopbci.eeg import Decision
from coopbci.errors import InputError
from coopbci.headsets.urls import open_source
from coopbci.node.polling import DecisionForecast
from coopbci.online.paradigms import focus_paradigm, load_for_game
from coopbci.online.pipeline import OnlinePipeline, step_all
from coopbci.online.worker import Worker
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci.store.player_recordings import PlayerHeader, PlayerRecorder, latest_profile
from coopbci.store.sessions import Store

if TYPE_CHECKING:
    from coopbci.headsets.lsl.library import MarkerOutlets

KEY_SOURCE = "key://"


class Player(ABC):
    """`cue` is the server's latest word to this player."""

    kind: msg.PlayerKind
    seconds_to_next = 0.0
    """How long after the step that gave a decision there can be no other."""

    def __init__(self, settings: PlayerSettings, match: str) -> None:
        self.name, self.role, self.match = settings.name, settings.role, match
        self.cue: msg.Cue | None = None

    @abstractmethod
    def step(self, *, patient: bool = False) -> list[Decision]:
        """Return the new decisions for the server. If `patient`, other work may be put off."""

    @abstractmethod
    def condition(self) -> msg.Condition: ...

    @property
    def threshold(self) -> float:
        return 0.0

    @property
    def news(self) -> object:
        """A cheap value that changes whenever the server should hear of it at once."""
        return None

    def fileno(self) -> int | None:
        return None

    def hear(self, cue: msg.Cue) -> None:
        self.cue = cue

    def store(self) -> None:  # noqa: B027
        """Write down the decisions that have been sent."""

    def obey(self, action: msg.PlayerAction) -> None:  # noqa: B027
        pass

    def close(self) -> None:  # noqa: B027
        pass


class KeyPlayer(Player):
    """Focuses while `pressed`. Displays and records say that it is a keyboard."""

    kind = "key"
    REPEAT_SECONDS = 0.25

    def __init__(self, settings: PlayerSettings, match: str, speed: float = 1.0) -> None:
        super().__init__(settings, match)
        self.pressed = self._said = False
        self._every, self._due = self.REPEAT_SECONDS / speed, 0.0

    def step(self, *, patient: bool = False) -> list[Decision]:
        now = time.monotonic()
        if now < self._due and self.pressed == self._said:
            return []
        self._due, self._said = now + self._every, self.pressed
        if self.pressed:
            return [Decision(state="focus", score=3.0, sample=0)]
        return [Decision(state="relax", score=-3.0, sample=0)]

    def condition(self) -> msg.Condition:
        return msg.Condition()


class HeadsetPlayer(Player):
    """If `unattended`, it calibrates once it has a seat and a signal, and accepts the result."""

    def __init__(
        self,
        player: PlayerSettings,
        match: str,
        settings: SessionSettings,
        store: Store,
        *,
        unattended: bool,
        simulated: bool = False,
        worker: Worker | None = None,
    ) -> None:
        super().__init__(player, match)
        paradigm, profile = (
            load_for_game(Path(player.profile))
            if player.profile
            else (focus_paradigm(settings.decoder), None)
        )
        self._outlets: MarkerOutlets | None = None
        if settings.recording.lsl_markers:
            from coopbci.headsets.lsl import library

            self._outlets = library.MarkerOutlets(player.name)
        source = open_source(player.source)
        self.pipeline: OnlinePipeline[Any] = OnlinePipeline(
            source, paradigm, settings.calibration, profile, worker
        )
        self.kind = "simulated" if simulated or source.simulated else "headset"
        self._store, self._raw_eeg = store, settings.recording.raw_eeg
        self._unattended = unattended
        self._marked: str | None = None
        self._off_the_head = False
        self._forecast = DecisionForecast()

    @property
    def threshold(self) -> float:
        return self.pipeline.threshold

    @property
    def news(self) -> object:
        return self.pipeline.stage, self.pipeline.cue

    def fileno(self) -> int | None:
        return self.pipeline.source.fileno()

    def step(self, *, patient: bool = False) -> list[Decision]:
        return step_players([self], patient=patient)[0]

    def pass_on(self, decisions: list[Decision]) -> list[Decision]:
        """Follow up a step of the pipeline, and return the decisions that are to be sent."""
        pipeline = self.pipeline
        if self._outlets:
            self._mark(self._outlets, decisions)
        if pipeline.stage == "ready":
            if decisions:
                decided, heard = (
                    decisions[-1].sample / pipeline.signal.rate,
                    pipeline.heard / pipeline.signal.rate,
                )
                self.seconds_to_next = self._forecast.seconds_to_next(
                    time.monotonic(), decided, heard
                )
            return list(filter(self._worth_sending, decisions))
        if self._unattended:
            pipeline.accept()
            if pipeline.stage == "checking" and self.cue and pipeline.usable:
                pipeline.calibrate()
        return []

    def condition(self) -> msg.Condition:
        return self.pipeline.condition()

    def hear(self, cue: msg.Cue) -> None:
        if self.cue is None or cue.session != self.cue.session:
            folder = self._store.folder(cue.session)
            header = PlayerHeader(
                session=cue.session,
                player=self.name,
                kind=self.kind,
                played_back=self.pipeline.source.played_back,
            )
            if self.pipeline.profile is None and (saved := latest_profile(folder, header)):
                with contextlib.suppress(InputError):  # a restarted node need not calibrate again
                    self.pipeline.paradigm, profile = load_for_game(saved)
                    self.pipeline.use(profile)
            slipped = self.pipeline.needs_top_up
            self.pipeline.record_into(PlayerRecorder(folder, header, raw_eeg=self._raw_eeg))
            if slipped:  # in the last round, and is mended before this one
                self.pipeline.calibrate(top_up=True)
        super().hear(cue)
        self.pipeline.cue_in_play(cue.cue, cue.t)

    def store(self) -> None:
        self.pipeline.store()

    def obey(self, action: msg.PlayerAction) -> None:
        if action == "accept":
            self.pipeline.accept()
        else:
            self.pipeline.calibrate(top_up=action == "top-up")

    def close(self) -> None:
        self.pipeline.close()
        if self._outlets:
            self._outlets.close()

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


def step_players(players: Sequence[Player], *, patient: bool) -> list[list[Decision]]:
    """Return what each player's `step` would. Those with a headset are decoded together."""
    pipelines = [player.pipeline for player in players if isinstance(player, HeadsetPlayer)]
    made = iter(step_all([(one, patient and one.stage == "ready") for one in pipelines]))
    return [
        player.pass_on(next(made))
        if isinstance(player, HeadsetPlayer)
        else player.step(patient=patient)
        for player in players
    ]
