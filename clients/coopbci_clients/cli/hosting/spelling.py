"""The speller as the program of a flow. It keeps the screen's own time, a frame to each turn."""

import dataclasses
from collections.abc import Iterable, Iterator
from functools import partial
from importlib import import_module
from typing import NamedTuple

from msgspec.structs import replace

from coopbci.assist.record import kind_of
from coopbci.assist.speller.record import SpellerRecorder
from coopbci.assist.speller.session import Plan, Speller
from coopbci.assist.speller.stimulus import timing_for
from coopbci.decoding.profile import BaseProfile
from coopbci.headsets.source import Source
from coopbci.hosting.effects import Effect
from coopbci.hosting.events import Fact, Finished
from coopbci.hosting.screen import Screen
from coopbci.hosting.state import State
from coopbci.language import N_, _
from coopbci.node.orders import Seating
from coopbci.online.worker import Worker
from coopbci.processes import Closing
from coopbci_clients.cli.hosting.loop import Part
from coopbci_clients.cli.output import say
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.speller.loop import ACTIONS, TIMER_HZ, frames, measure_refresh
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.cards import VERDICT_WORDS
from coopbci_clients.view.screens import Stroke

UNLOCKED = N_("The window is not locked to the screen's refresh, so its timing is only rough.")
PROMPTS = {
    "warning": N_("Flashing can trigger seizures. Read the warning in the window; Y accepts it."),
    "checking": N_("Check the electrodes, then press Enter in the window."),
    "calibrating": N_("Calibrating."),
    "fitting": N_("Learning."),
    "review": N_("Press Enter in the window to type, or R to calibrate again."),
    "typing": N_("Typing. Esc ends the session."),
    "done": N_("The text is copied."),
}


class Typing(NamedTuple):
    """A speller at work. If `locked`, its window keeps time with the screen's refresh."""

    speller: Speller
    record: SpellerRecorder
    locked: bool


class Spelling(Part, Closing):
    """It is `running` from the moment that the wearer has agreed."""

    def __init__(self, plan: Plan, headset: Source, window: Window, announce: Announcer) -> None:
        self.running: Typing | None = None
        self._plan, self._headset, self._window, self._announce = plan, headset, window, announce
        self._frames: Iterator[None] = iter(())
        self._told, self._troubles = "", announce.troubles
        for trouble in self._troubles:
            say(trouble)

    def perform(self, effect: Effect, state: State) -> Iterable[Fact]:
        if isinstance(effect, Seating) and effect.entrants:
            settings = replace(self._plan.settings, recording=state.settings.recording)
            if settings.mode != "ssvep":
                import_module("scipy.signal")  # takes a second, which the flashes could not spare
            refresh = measure_refresh(self._window, settings.background)
            if not (locked := refresh is not None):
                say(_(UNLOCKED))
            timing = timing_for(settings, refresh or TIMER_HZ)
            profiles = self._plan.profiles.tuned_to(timing.hertz)
            plan = dataclasses.replace(self._plan, settings=settings, profiles=profiles)
            record = SpellerRecorder(settings, kind_of(self._headset))
            speak = partial(self._announce, None)
            speller = Speller(plan, timing, self._headset, record, speak, Worker())
            self.running = Typing(speller, record, locked)
            self._frames = frames(self._window, speller, locked=locked, warn=say)
        return ()

    def poll(self, state: State) -> Iterable[Fact]:
        return [Finished()] if self._told == "done" else ()

    def press(self, stroke: Stroke, screen: Screen) -> None:
        if self.running and stroke.key in ACTIONS:
            self.running.speller.act(ACTIONS[stroke.key])

    def frame(self, screen: Screen) -> bool:
        if not self.running:
            self._headset.read()  # or it would keep EEG from before the wearer has agreed
            return False
        next(self._frames, None)
        if (speller := self.running.speller).stage != self._told:
            self._told = speller.stage
            if speller.stage == "review":
                say(_(speller.failure) or "\n".join(map(_verdict, speller.profiles.present)))
            failed = speller.stage == "review" and not speller.profiles.present
            say(
                _("Press R in the window to calibrate again.") if failed else _(PROMPTS[self._told])
            )
        return True

    def close(self) -> None:
        if self.running:
            speller, record, locked = self.running
            speller.close()
            record.keep_summary(speller.summary(locked=locked))
            record.close()
            for trouble in {record.trouble, *self._announce.troubles} - {*self._troubles, ""}:
                say(_(trouble))


def _verdict(profile: BaseProfile) -> str:
    verdict = _("Calibration: {verdict}.").format(verdict=_(VERDICT_WORDS[profile.verdict]))
    return " ".join([verdict, *map(_, profile.advice)])
