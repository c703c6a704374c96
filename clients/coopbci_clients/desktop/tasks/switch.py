"""The switch on its own: its messages, its record, and a lamp."""

from msgspec.structs import replace

from coopbci.assist.bands import BandMeter
from coopbci.assist.outputs import Transmitter, leaves_computer
from coopbci.assist.switch import Switch
from coopbci.hosting.screen import Row, Screen
from coopbci.language import _, ngettext
from coopbci.settings.programs import SwitchSettings
from coopbci_clients.desktop import style
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.tasks.program import (
    CAUTION,
    SIDE,
    STAGE,
    Program,
    ProgramContext,
    draw_frame,
    draw_switch,
    switch_state,
)

SIMULATED_CYCLE_SECONDS, SIMULATED_REST_SECONDS = 10.0, 6.0
BAR = 30


class SwitchProgram(Program):
    """A program that sends each press and release, and the level with each decision."""

    title = "switch"
    settings: SwitchSettings

    def __init__(self, settings: SwitchSettings) -> None:
        super().__init__(settings)
        self.topics = ("switch", "level", "bands") if settings.bands else ("switch", "level")
        self._presses: list[dict[str, float]] = []
        self._seconds = 0.0  # of signal
        self._paused = self._pressed = False

    @property
    def finished(self) -> bool:
        return self._context.pipeline.source.status().ended

    def notice_row(self) -> Row:
        bands = self.settings.bands
        return Row(_("Presses, the level and band powers") if bands else _("Presses and the level"))

    def begin(self, context: ProgramContext) -> None:
        self._context, self._switch = context, Switch(context.profile, self.settings)
        signal = context.pipeline.signal
        self._bands = BandMeter(signal.rate, len(signal.channels))
        for url in filter(leaves_computer, self.settings.send):
            context.tell(url + ": " + _("This leaves the computer, unencrypted."))

    def press(self, key: str) -> None:
        self._paused ^= key == "p"

    def step(self) -> None:
        context, switch = self._context, self._switch
        for _decision in context.follow(switch):
            self._seconds += switch.seconds
            if self._paused:
                switch.release()
            context.out.send("level", switch.level)
            self._pass_on()
        self._pass_on()
        if self.settings.bands and (chunk := context.pipeline.chunk):
            for powers in self._bands.push(chunk.samples):
                context.out.send("bands", powers)
        context.act(self._seconds % SIMULATED_CYCLE_SECONDS > SIMULATED_REST_SECONDS)

    def stand_by(self, out: Transmitter) -> None:
        if self._seconds:  # there has been a decision, and so a switch
            self._switch.release()
            self._pass_on()

    def paint(self, canvas: Canvas) -> None:
        context, switch = self._context, self._switch
        receivers = ", ".join(self.settings.send) or _("Nothing is sent.")
        keys = {"P": self._pause_words, "R": _("recalibrate"), "Esc": _("quit")}
        draw_frame(canvas, context, _("Your switch"), receivers, keys)
        x = STAGE.centre[0]
        canvas.circle(x, 565, 220, style.GREEN if switch.pressed else style.BACKGROUND)
        ink = style.BACKGROUND if switch.pressed else style.TEXT
        canvas.text(self._state(), x, 565, 64, ink, align="center", bold=True, fit=380)
        draw_switch(canvas, context, switch)
        canvas.text(_("Presses"), SIDE.centre[0], 400, 30, style.MUTED, align="center")
        canvas.text(str(len(self._presses)), SIDE.centre[0], 300, 110, align="center", bold=True)

    def in_terminal(self, screen: Screen, *, live: bool) -> Screen:
        switch, context = self._switch, self._context
        bar = ("█" * round(BAR * switch.level)).ljust(BAR, "░")
        rows = [Row(_(label), prompt) for label, prompt in context.prompts.items()]
        if live:
            rows.append(Row(bar, self._state(), contact=(*context.contact.values(),)))
        return replace(
            screen,
            text=_(CAUTION),
            advice=screen.advice or context.notice(),
            rows=tuple(rows),
            notes=() if screen.asking else (f"P {self._pause_words}",),
        )

    def outcome(self) -> list[str]:
        words = ngettext(
            "There was {count} press.", "There were {count} presses.", len(self._presses)
        )
        return [words.format(count=len(self._presses))]

    def summary(self) -> dict[str, object]:
        return {"presses": self._presses, "seconds": round(self._seconds, 2)}

    @property
    def _pause_words(self) -> str:
        return _("resume") if self._paused else _("pause")

    def _state(self) -> str:
        return _("Paused") if self._paused else switch_state(self._switch)

    def _pass_on(self) -> None:
        context, switch = self._context, self._switch
        presses, now = self._presses, round(self._seconds, 2)
        context.out.switch(pressed=switch.pressed)
        if switch.pressed and not self._pressed:
            context.select("press", None, now - (presses[-1]["at"] if presses else 0), choices=2)
            presses.append({"at": now, "seconds": 0.0})
            context.announce("aimed" if self.settings.click else None, "")
        elif self._pressed and not switch.pressed:
            presses[-1]["seconds"] = round(now - presses[-1]["at"], 2)
        if switch.pressed != self._pressed:
            self._pressed = switch.pressed
            context.tell(_("Pressed") if switch.pressed else _("Released"))
