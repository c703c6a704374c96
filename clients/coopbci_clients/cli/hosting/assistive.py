"""The run of `switch`, `ask`, `drive` and `spell`: one flow, one pipeline, and their program."""

import contextlib
import math
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import typer
from msgspec.structs import replace

from coopbci.assist.controls import FOCUS
from coopbci.assist.outputs import Transmitter, leaves_computer, local_osc_ports
from coopbci.assist.record import kind_of
from coopbci.files.settings import load_settings_of
from coopbci.headsets.bluetooth.source import MUSE
from coopbci.headsets.discovery import usual_urls
from coopbci.headsets.urls import open_source
from coopbci.hosting.events import Fact, Finished
from coopbci.hosting.screen import Row, Screen
from coopbci.hosting.seating import SIMULATED_SCHEMES, first_state
from coopbci.hosting.state import At, Plan, State
from coopbci.language import Text, _
from coopbci.online.pipeline import OnlinePipeline
from coopbci.settings.base import S
from coopbci.settings.session import HeadsetSettings, PlayerSettings, SessionSettings
from coopbci_clients.cli.choices import use_language
from coopbci_clients.cli.hosting.loop import Flow
from coopbci_clients.cli.hosting.one_wearer import OneWearer
from coopbci_clients.cli.hosting.search import HeadsetSearch, try_source
from coopbci_clients.cli.interrupts import never_suspended, until_interrupted
from coopbci_clients.cli.output import messages, say, show_json
from coopbci_clients.cli.terminal.keys import scripted
from coopbci_clients.cli.ui import Ui
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.tasks.program import CAUTION, Program, ProgramContext
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.screens import Stroke, hints_of, legend

NOTICE_SECONDS = 5.0  # for which the notice stands where nobody may be there to go on
SIGNAL_SECONDS = 1.0  # in which a saved profile passes the check, before that is worth a word


class Running(OneWearer):
    """Runs a program while the flow is at its step, and has it stand by at every other moment."""

    def __init__(self, program: Program, ui: Ui, announce: Announcer, out: Transmitter) -> None:
        super().__init__(ui, self._open, FOCUS)
        self.context: ProgramContext | None = None
        self._program, self._announce, self._out, self._begun = program, announce, out, False

    def poll(self, state: State) -> Iterator[Fact]:
        yield from super().poll(state)
        if self._begun and self._program.finished:
            yield Finished()

    def press(self, stroke: Stroke, screen: Screen) -> None:
        if self._begun and not screen.asking:
            self._program.press(stroke.key)

    def frame(self, screen: Screen) -> bool:
        context, ui, program = self.context, self._ui, self._program
        ready = context and (context.pipeline.stage == "ready" or program.calibrates_itself)
        if not (context and ready and screen.view == "own"):
            self._begun = False
            self.stand_by()
            if context:
                context.listen()
            passing = program.controls.profile and not ui.window and At.CALIBRATION in screen.name
            return screen.view == "own" or bool(passing and context and context.t < SIGNAL_SECONDS)
        if not self._begun:
            self._begun = True
            context.begin()
            program.begin(context)
        if screen.asking:
            self.stand_by()  # stopping waits for no answer
        context.keys = hints_of(screen) if screen.asking else {}
        context.question = screen.advice
        if not screen.asking and screen.action_for("y"):
            context.question += f" {legend(hints_of(screen))}"
        program.turn(ui.window)
        if not ui.window:
            ui.show(program.in_terminal(screen, live=messages.is_interactive))
        elif screen.advice or not program.calibrates_itself:
            ui.tell(screen)
        return True

    def stand_by(self) -> None:
        self._program.stand_by(self._out)

    def close(self) -> None:
        if self._begun and self._ui.window:
            self._announce("signal lost", "")  # or closed eyes would not know that it has ended
        self._program.end()
        super().close()
        if self.context:
            self.context.record.close()

    def _open(self, url: str, raw_eeg: bool) -> OnlinePipeline[Any]:
        program, controls = self._program, self._program.controls
        recording = replace(program.settings.recording, raw_eeg=raw_eeg)
        with contextlib.ExitStack() as failure:
            source = failure.enter_context(open_source(url, controls.person))
            record = program.open_record(recording, kind_of(source))
            failure.pop_all()
        pipeline = OnlinePipeline(source, controls.paradigm, controls.plan, controls.profile)
        pipeline.record_into(record.recorder)
        self.context = ProgramContext(
            pipeline=pipeline, record=record, announce=self._announce, out=self._out, tell=say
        )
        return pipeline


def settings_from(context: typer.Context, kind: type[S], file: Path | None, **changes: object) -> S:
    """Return the file's settings under a command's options, and use its language.

    An option that is named like a setting overrides it, unless it was left out.
    """
    options = context.params
    use_language(options["language"])
    given = {key: options.get(key) for key in kind.__struct_fields__}
    given = {key: value for key, value in given.items() if value is not False and value != ()}
    given["headsets"] = {"phones": options["phones"] or None}
    given["recording"] = {"folder": options["out"]}
    return load_settings_of(kind, file, **given | changes)


def run_program(program: Program, *, as_json: bool, headless: bool = False) -> None:
    """Give notice, open the headset, calibrate, and run `program` until it is left."""
    settings, saved = program.settings, program.controls.profile
    try_source(settings.source).close()  # or it would keep EEG from before the wearer has agreed
    running = None
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        stack.enter_context(never_suspended())
        out = stack.enter_context(Transmitter(settings.send, program.topics))
        turns = stack.enter_context(contextlib.closing(until_interrupted()))
        next(turns)  # from here on: a window that is opening can lose a Ctrl-C, or crash on it
        window = None
        if not headless:  # smooth edges can take so long that commands would repeat too seldom
            title = f"coopbci {program.title}"
            window = stack.enter_context(
                Window(title, fullscreen=settings.fullscreen, smooth=False)
            )
        ui = stack.enter_context(Ui(window, echo=True))
        ui.colours, ui.echoes = program.colours, out.echoes
        quiet = headless and saved is not None
        announce = stack.enter_context(Announcer(sound=True, speech=settings.speech and not quiet))
        for line in () if quiet else (_(CAUTION), *announce.troubles):
            say(line)
        search = stack.enter_context(HeadsetSearch())
        running = stack.enter_context(Running(program, ui, announce, out))
        stack.callback(running.stand_by)  # first of all, since closing a headset can take seconds
        state = first_state(_plan(program, ui), _session(program), footnote=Text(CAUTION))
        Flow(state, ui, announce, [search, running]).run(turns)
    context = running.context if running else None
    for line in _conclusion(program, context) if context else [_("Nothing was recorded.")]:
        say(line)
    if as_json:
        folder = context.record.session.folder if context else None
        profile = context.pipeline.profile_file if context else None
        show_json(program.summary() | {"folder": folder, "profile": profile})


def notice_of(program: Program) -> Row:
    """Return the program's own row of the notice, which has to say where things are sent."""
    row, urls = program.notice_row(), program.settings.send
    if not urls:
        return replace(row, note=row.note or _("Nothing is sent."))
    leaves = any(map(leaves_computer, urls))
    where = (
        _("This leaves the computer, unencrypted.") if leaves else _("It stays on this computer.")
    )
    sent = _("Sent to: {places}").format(places=", ".join(urls))
    return Row(row.label, f"{row.note} {where} {sent}".strip(), current=leaves)


def places_to_search(
    headsets: HeadsetSettings, ports_sent_to: Container[int | None]
) -> HeadsetSettings:
    """Leave out a usual port that the program sends to, since its receiver needs that."""
    free = [url for url in usual_urls() if urlsplit(url).port not in ports_sent_to]
    if headsets.search or free == usual_urls():
        return headsets
    return replace(headsets, search=(*free, MUSE))


def _plan(program: Program, ui: Ui) -> Plan:
    """A script, or a run with a profile, may have nobody at the window until a key says so."""
    saved = program.controls.profile is not None
    preparing: tuple[At, ...] = (At.NOTICE, At.HEADSETS)
    if program.settings.source.startswith(SIMULATED_SCHEMES) and scripted():
        preparing = ()
    hostless = preparing if scripted() or saved else ()
    if not ui.has_keyboard or (saved and not ui.window):
        hostless = (*preparing, At.CALIBRATION)
    calibrating = () if program.calibrates_itself else (At.CALIBRATION,)
    return Plan(
        steps=(*preparing, *calibrating, At.PROGRAM),
        hostless=hostless,
        host_may_come=True,
        linger_seconds=NOTICE_SECONDS if ui.has_keyboard else 0.0,
        patience_seconds=math.inf,  # the headband may be put on long after the computer starts
        notice=notice_of(program),
        controls=not program.controls.by_tasks,
    )


def _session(program: Program) -> SessionSettings:
    settings = program.settings
    return SessionSettings(
        players=(PlayerSettings(name=settings.name, source=settings.source),),
        recording=settings.recording,
        headsets=places_to_search(settings.headsets, local_osc_ports(settings.send)),
    )


def _conclusion(program: Program, context: ProgramContext) -> Iterator[str]:
    record, pipeline = context.record, context.pipeline
    yield from filter(None, [*program.outcome(), _(record.trouble)])
    yield _("The session is in {folder}").format(folder=record.session.folder)
    if pipeline.profile_file and pipeline.profile is not program.controls.profile:
        words = _('To skip calibration next time, add: --profile "{file}"')
        yield words.format(file=pipeline.profile_file)
