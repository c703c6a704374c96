"""The speller as a program: by flashes and flicker, or by scanning with a switch."""

from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

from msgspec.structs import asdict, replace

from coopbci.assist.controls import FOCUS, Controls
from coopbci.assist.speller.calibration import load_profiles
from coopbci.assist.speller.keyboard import SIDE, Keyboard
from coopbci.assist.speller.language import Language
from coopbci.assist.speller.lexicon import english, read_word_list
from coopbci.assist.speller.record import (
    TEXT,
    SpellerRecorder,
    TypingSummary,
    is_named,
    typed_before,
)
from coopbci.assist.speller.scanning import KeyScanner
from coopbci.assist.speller.session import Speller
from coopbci.assist.speller.stimulus import timing_for
from coopbci.assist.speller.typing_state import TypingState, copyable
from coopbci.assist.speller.writer import Writer
from coopbci.assist.switch import Switch
from coopbci.decoding.profile import BaseProfile
from coopbci.headsets.simulated.synthetic import SpellingSubject
from coopbci.hosting.screen import Row
from coopbci.language import N_, _, decimal, ngettext
from coopbci.messages import PlayerKind
from coopbci.online.worker import Worker
from coopbci.settings.session import RecordingSettings
from coopbci.settings.speller import SpellerSettings
from coopbci_clients.desktop import style
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.speller import screens
from coopbci_clients.desktop.speller.loop import ACTIONS, TIMER_HZ, frames, measure_refresh
from coopbci_clients.desktop.tasks.program import Program, ProgramContext, draw_meter
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.cards import VERDICT_WORDS

SIMULATED_TEXT = "Hello world"
MANY_LATE = 0.02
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


class SpellProgram(Program):
    """What every way of spelling shares. The text outlasts a new calibration."""

    title = "spell"
    topics = ("text",)
    settings: SpellerSettings

    def __init__(self, settings: SpellerSettings, copy: str, controls: Controls | None) -> None:
        super().__init__(settings, controls)
        self._listed = read_word_list(Path(settings.words)) if settings.words else english()
        self._copy = copy and copyable(copy, Keyboard(Language(self._listed)))
        self._writer: Writer | None = None

    @property
    def finished(self) -> bool:
        return bool(self._writer and self._writer.state.copied)

    def notice_row(self) -> Row:
        if is_named(self.settings.name):
            note = _("Its words are offered again to whoever types under this name.")
        else:
            note = _("Its words are never offered to anybody. To have them learnt, give --name.")
        return Row(_("Everything that is typed is recorded"), note)

    def open_record(self, recording: RecordingSettings, kind: PlayerKind) -> SpellerRecorder:
        own = typed_before(Path(recording.folder), self.settings.name, kind)
        self.keyboard = Keyboard(Language(self._listed, own))
        self._record = SpellerRecorder(replace(self.settings, recording=recording), kind)
        return self._record

    def end(self) -> None:
        if self._writer:
            self._record.keep_summary(self._figures(self._writer))

    def outcome(self) -> list[str]:
        if not (self._writer and (figures := self._figures(self._writer)).selections):
            return []
        words = _("{rate} characters a minute, over {seconds:.0f} s. The text is in {path}")
        rate, path = decimal(figures.characters_per_minute, 1), self._record.recorder.folder / TEXT
        return [words.format(rate=rate, seconds=figures.seconds, path=path)]

    def summary(self) -> dict[str, object]:
        if not self._writer:
            return {"text": "", "profiles": []}
        saved = self._record.profiles or [*filter(None, [self._context.pipeline.profile_file])]
        figures = asdict(self._figures(self._writer))
        return {"text": self._writer.keyboard.text, **figures, "profiles": saved}

    def _figures(self, writer: Writer) -> TypingSummary:
        return writer.summary()

    def _writer_for(self, context: ProgramContext) -> Writer:
        self._context = context
        if not self._writer:
            copy = self._copy or (
                copyable(SIMULATED_TEXT, self.keyboard) if context.simulated else ""
            )
            state = TypingState(self.keyboard, self.settings.mode, copy)
            speak, send = partial(context.announce, None), partial(context.out.send, "text")
            self._writer = Writer(state, self._record, speak, send)
        return self._writer


class ScanProgram(SpellProgram):
    """A speller that offers keys and rows in turn, by eye and by voice. Nothing flashes."""

    def __init__(self, settings: SpellerSettings, copy: str) -> None:
        super().__init__(settings, copy, None)

    def begin(self, context: ProgramContext) -> None:
        self.writer, self._switch = (
            self._writer_for(context),
            Switch(context.profile, self.settings),
        )
        self._scan, self._paused = KeyScanner(self.writer.keyboard, self._switch), False

    def press(self, key: str) -> None:
        if key == "space":
            self._paused = not self._paused
        elif key == "s":
            self.writer.speak(self.writer.keyboard.text)

    def step(self) -> None:
        context, writer, switch = self._context, self.writer, self._switch
        for _decision in context.follow(switch):
            if self._paused or self.finished:
                switch.release()
                continue
            writer.seconds += switch.seconds if self._scan.scanner else 0.0
            context.announce("aimed" if switch.just_pressed else None, self._scan.follow())
            if self._scan.chosen:
                line = writer.take(self._scan.chosen, context.t)
                self._scan = KeyScanner(writer.keyboard, switch, line)
        scanner, wanted = self._scan.scanner, writer.state.wanted
        context.act(bool(wanted and not switch.pressed and (not scanner or wanted in scanner.item)))

    def paint(self, canvas: Canvas) -> None:
        context, settings, scanner = self._context, self.settings, self._scan.scanner
        canvas.box(0, 0, 1600, 900, style.colour_of(settings.background))
        screens.paint_text(canvas, self.writer.keyboard, settings)
        offered = scanner.item if scanner and not self._paused else ""
        screens.paint_scan(canvas, self.writer.state.scene, self._scan.row, offered, settings)
        asleep = "" if scanner else _("Press to go on.")
        notice = _("Paused") if self._paused else context.notice() or asleep
        canvas.text(notice, 800, 876, 28, style.ORANGE, align="center", fit=1500)
        draw_meter(
            canvas, style.Area(screens.LEFT, 100, SIDE * screens.CELL_WIDTH, 22), self._switch
        )
        pause = _("resume") if self._paused else _("pause")
        keys = {"Space": pause, "S": _("speak"), "R": _("recalibrate"), "Esc": _("quit")}
        prompts = "     ".join(f"{_(label)}: {words}" for label, words in context.prompts.items())
        warning = _("This is not a medical device.")
        note = context.question or f"{prompts}     {warning}"
        canvas.footer(context.keys or keys, note, urgent=bool(context.question))


class FlashProgram(SpellProgram):
    """The P300 and SSVEP speller. It keeps the screen's own time, a frame to each turn."""

    calibrates_itself = True

    def __init__(self, settings: SpellerSettings, copy: str, profiles: Sequence[Path]) -> None:
        self._profiles = load_profiles(profiles, settings.mode)
        super().__init__(settings, copy, Controls(FOCUS, person=SpellingSubject))
        self._speller: Speller | None = None
        self._frames: Iterator[None] = iter(())
        self._told, self._locked = "", False

    def begin(self, context: ProgramContext) -> None:
        self._context = context

    def press(self, key: str) -> None:
        if self._speller and key in ACTIONS:
            self._speller.act(ACTIONS[key])

    def turn(self, window: Window | None) -> None:
        assert window
        speller, tell = self._speller or self._open(window), self._context.tell
        next(self._frames, None)
        if speller.stage != self._told:
            self._told = speller.stage
            if speller.stage == "review":
                tell(_(speller.failure) or "\n".join(map(_verdict, speller.profiles.present)))
            failed = speller.stage == "review" and not speller.profiles.present
            tell(
                _("Press R in the window to calibrate again.") if failed else _(PROMPTS[self._told])
            )

    def end(self) -> None:
        if self._speller:
            self._speller.close()
        super().end()

    def outcome(self) -> list[str]:
        lines, speller = super().outcome(), self._speller
        if speller and speller.frames:
            late = ngettext(
                "{late} of {count} frame was late.",
                "{late} of {count} frames were late.",
                speller.frames,
            ).format(late=speller.late_frames, count=speller.frames)
            if speller.late_frames > MANY_LATE * speller.frames:
                late += " " + _("Close other programs, and try --fullscreen.")
            lines.append(late)
        if self._record.profiles:
            added = " ".join(f'--profile "{path}"' for path in self._record.profiles)
            lines.append(_("To skip calibration next time, add: {options}").format(options=added))
        return lines

    def _figures(self, writer: Writer) -> TypingSummary:
        return self._speller.summary(locked=self._locked) if self._speller else writer.summary()

    def _open(self, window: Window) -> Speller:
        settings, context = self.settings, self._context
        if settings.mode != "ssvep":
            import_module("scipy.signal")  # takes a second, which the flashes could not spare
        refresh = measure_refresh(window, settings.background)
        self._locked = refresh is not None
        if not self._locked:
            context.tell(_(UNLOCKED))
        timing = timing_for(settings, refresh or TIMER_HZ)
        profiles, writer = self._profiles.tuned_to(timing.hertz), self._writer_for(context)
        self._speller = Speller(settings, timing, profiles, context.pipeline, writer, Worker())
        self._frames = frames(window, self._speller, locked=self._locked, warn=context.tell)
        return self._speller


def _verdict(profile: BaseProfile) -> str:
    verdict = _("Calibration: {verdict}.").format(verdict=_(VERDICT_WORDS[profile.verdict]))
    return " ".join([verdict, *map(_, profile.advice)])
