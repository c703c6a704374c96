"""The one loop that runs a flow: facts and answers go in, and effects and screens come out."""

import contextlib
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from coopbci import language
from coopbci.errors import InputError
from coopbci.hosting import effects as fx
from coopbci.hosting import machine
from coopbci.hosting.events import Event, Fact, Tick
from coopbci.hosting.screen import Screen
from coopbci.hosting.state import State
from coopbci.language import _
from coopbci_clients.cli.choices import Choices, save_choices
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import say
from coopbci_clients.cli.ui import Ui
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.view.screens import Stroke, answer_to, in_words

POLL_SECONDS = 0.05
FRAME_SECONDS = 0.008


class Part:
    """A part of the world that a flow acts on. Each method has nothing to do by default."""

    def poll(self, state: State) -> Iterable[Event]:
        """Return what has happened. This is asked twenty times a second."""
        return ()

    def perform(self, effect: fx.Effect, state: State) -> Iterable[Fact]:
        """Carry out an effect if it is this part's, and return what comes of it at once."""
        return ()

    def press(self, stroke: Stroke, screen: Screen) -> None:
        """Take a key that means nothing on the screen."""

    def frame(self, screen: Screen) -> bool:
        """Do what each turn of the loop needs. Say whether that included showing the screen."""
        return False


class Flow:
    """Runs a flow on a `Ui`. `state` is the latest, also after `run` has raised."""

    def __init__(self, state: State, ui: Ui, announce: Announcer, parts: Sequence[Part]) -> None:
        self.state, self._ui, self._announce, self._parts = state, ui, announce, parts
        self._screen = self._shown = Screen(title="")
        self._facts: deque[Event] = deque()
        self._over = False

    def run(self, turns: Iterator[None] | None = None) -> None:
        """Return when the flow quits or the window is closed. Ctrl-C strikes only between turns.

        A caller who had to hold it off sooner gives their own `turns`.
        """
        self.state = self.state.but(language=language.current())
        self._apply(machine.start(self.state, time.monotonic()))
        polled = 0.0
        with contextlib.closing(until_interrupted()) as own_turns:
            for _turn in turns or own_turns:
                if (now := time.monotonic()) - polled >= POLL_SECONDS:
                    polled = now
                    events = [event for part in self._parts for event in part.poll(self.state)]
                    self._take(*events, Tick())
                for stroke in self._ui.strokes():
                    self._press(stroke)
                if self._over or self._ui.closed:
                    return
                self._show()
        raise KeyboardInterrupt

    def _press(self, stroke: Stroke) -> None:
        if answer := answer_to(self._screen, stroke):
            self._take(answer)
        else:
            for part in self._parts:
                part.press(stroke, self._screen)

    def _take(self, *events: Event) -> None:
        self._facts.extend(events)
        while self._facts and not self._over:
            self._apply(machine.step(self.state, self._facts.popleft(), time.monotonic()))

    def _apply(self, outcome: machine.Outcome) -> None:
        self.state, effects, screen = outcome
        for effect in effects:
            self._perform(effect)
            for part in self._parts:
                self._facts.extend(part.perform(effect, self.state))
        if screen != self._screen or effects:
            self._screen, self._shown = screen, in_words(screen)

    def _perform(self, effect: fx.Effect) -> None:
        match effect:
            case fx.Quit(error) if error:
                raise InputError(_(error))
            case fx.Quit():
                self._over = True
            case fx.Say(text):
                say(_(text))
            case fx.Announce(sound, words, index, name):
                self._announce(sound, _(words), index, name)
            case fx.UseLanguage(code):
                language.use(code)
            case fx.SaveChoices(game, code):
                save_choices(Choices(game, code))

    def _show(self) -> None:
        shown = [part.frame(self._shown) for part in self._parts]
        if not any(shown):
            self._ui.show(self._shown)
        if self._shown.view != "own":  # a program keeps its own pace
            time.sleep(FRAME_SECONDS)
