"""One person, whose headset is read in this process."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from coopbci.hosting.effects import Effect
from coopbci.hosting.events import Fact
from coopbci.hosting.screen import Screen
from coopbci.hosting.state import At, State
from coopbci.node.orders import NodeReport, Order, Seating
from coopbci.online.paradigms import Paradigm
from coopbci.online.pipeline import OnlinePipeline
from coopbci.online.wearer import Wearer
from coopbci.system.processes import Closing
from coopbci_clients.cli.hosting.loop import Part
from coopbci_clients.cli.ui import Ui


class OneWearer(Part, Closing):
    """Stands in for a node. `open_pipeline` gets the source, and whether raw EEG may be kept."""

    def __init__(
        self,
        ui: Ui,
        open_pipeline: Callable[[str, bool], OnlinePipeline[Any]],
        brain: Paradigm[Any] | None = None,
    ) -> None:
        self.wearer: Wearer | None = None
        self._ui, self._open_pipeline, self._brain = ui, open_pipeline, brain

    def perform(self, effect: Effect, state: State) -> Iterable[Fact]:
        if isinstance(effect, Seating) and effect.entrants:
            self.wearer = Wearer(
                self._open_pipeline(effect.entrants[0].player.source, effect.raw_eeg), self._brain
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
        if self.wearer:
            self.wearer.pipeline.step()
        return False

    def close(self) -> None:
        if self.wearer:
            self.wearer.pipeline.close()
