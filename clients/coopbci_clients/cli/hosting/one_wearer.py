"""The flow of a program for one person, whose headset is read in this process."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from coopbci.hosting.effects import Effect
from coopbci.hosting.events import Fact
from coopbci.hosting.screen import Row, Screen
from coopbci.hosting.seating import SIMULATED_SCHEMES
from coopbci.hosting.state import At, Plan, State
from coopbci.node.orders import NodeReport, Order, Seating
from coopbci.online.pipeline import OnlinePipeline
from coopbci.online.wearer import Wearer
from coopbci.processes import Closing
from coopbci.settings.session import (
    HeadsetSettings,
    PlayerSettings,
    ProgramSettings,
    SessionSettings,
)
from coopbci_clients.cli.hosting.loop import Part
from coopbci_clients.cli.terminal.keys import scripted
from coopbci_clients.cli.ui import Ui

NOTICE_SECONDS = 5.0  # for which the notice stands where nobody may be there to go on


def assistive_plan(
    settings: ProgramSettings, steps: tuple[At, ...], notice: Row | None, *, has_profile: bool
) -> Plan:
    """A script, or a run with a profile, may have nobody at the window until a key says so."""
    preparing = (At.NOTICE, At.HEADSETS)
    if settings.source.startswith(SIMULATED_SCHEMES) and scripted():
        return Plan(steps=steps)
    return Plan(
        steps=(*preparing, *steps),
        hostless=preparing if scripted() or has_profile else (),
        host_may_come=True,
        linger_seconds=NOTICE_SECONDS,
        notice=notice,
    )


def session_of(
    settings: ProgramSettings, headsets: HeadsetSettings | None = None
) -> SessionSettings:
    """Return a program's settings as those of a session with one player."""
    return SessionSettings(
        players=(PlayerSettings(name=settings.name, source=settings.source),),
        recording=settings.recording,
        headsets=headsets or HeadsetSettings(),
    )


class OneWearer(Part, Closing):
    """Stands in for a node. `open_pipeline` gets the source, and whether raw EEG may be kept."""

    def __init__(self, ui: Ui, open_pipeline: Callable[[str, bool], OnlinePipeline[Any]]) -> None:
        self.wearer: Wearer | None = None
        self._ui, self._open_pipeline = ui, open_pipeline

    def perform(self, effect: Effect, state: State) -> Iterable[Fact]:
        if isinstance(effect, Seating) and effect.entrants:
            self.wearer = Wearer(
                self._open_pipeline(effect.entrants[0].player.source, effect.raw_eeg)
            )
        elif isinstance(effect, Order) and self.wearer and effect.order not in ("press", "release"):
            self.wearer.apply(effect.order)
            return list(self.poll(state))
        return ()

    def poll(self, state: State) -> Iterator[Fact]:
        if self.wearer:
            if self._ui.window and state.at is At.CALIBRATION:
                self._ui.signals[0] = self.wearer.signal()
            yield NodeReport(wearers=(self.wearer.state(),))

    def frame(self, screen: Screen) -> bool:
        if screen.view == "own":
            time.sleep(0.01)
        if self.wearer:
            self.wearer.pipeline.step()
        return False

    def close(self) -> None:
        if self.wearer:
            self.wearer.pipeline.close()
