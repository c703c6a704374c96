"""The run of `coopbci ask` and `coopbci drive`."""

import contextlib
from collections.abc import Container
from functools import partial
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer
from msgspec.structs import replace

from coopbci.assist.record import ProgramRecorder, kind_of
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.errors import InputError
from coopbci.headsets.bluetooth.source import MUSE
from coopbci.headsets.discovery import usual_urls
from coopbci.headsets.simulated.synthetic import TaskSubject
from coopbci.headsets.urls import open_source
from coopbci.hosting.screen import Screen
from coopbci.hosting.seating import first_state
from coopbci.hosting.state import At
from coopbci.language import Text, _
from coopbci.online.paradigms import Paradigm
from coopbci.online.pipeline import OnlinePipeline
from coopbci.processes import Closing
from coopbci.settings.session import HeadsetSettings
from coopbci.settings.tasks import TaskProgramSettings
from coopbci.store.profiles import load_profile_of
from coopbci_clients.cli.hosting.loop import Flow, Part
from coopbci_clients.cli.hosting.one_wearer import OneWearer, assistive_plan, session_of
from coopbci_clients.cli.hosting.search import HeadsetSearch, try_source
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import say, show_json
from coopbci_clients.cli.ui import Ui
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.tasks.program import CAUTION, Program, ProgramContext
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.screens import Stroke, hints_of, legend

FRAMES_PER_SECOND = 20

Source = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The headset. sim:// is a simulated person. [default: found]"),
]


class Running(Part, Closing):
    """Runs a program while the flow is at its step, and has it stand by at every other moment."""

    def __init__(
        self,
        title: str,
        settings: TaskProgramSettings,
        program: Program,
        ui: Ui,
        announce: Announcer,
    ) -> None:
        self.context: ProgramContext | None = None
        self.loaded = _saved_profile(settings)
        self._title, self._settings, self._program = title, settings, program
        self._ui, self._announce, self._begun = ui, announce, False

    def open_pipeline(self, url: str, raw_eeg: bool) -> OnlinePipeline[TaskProfile]:
        settings = replace(
            self._settings, recording=replace(self._settings.recording, raw_eeg=raw_eeg)
        )
        paradigm = Paradigm(
            tasks=settings.prompts,
            fit=partial(fit_tasks, settings=settings.decoder),
            why_wait=self._program.why_wait,
        )
        with contextlib.ExitStack() as failure:
            source = failure.enter_context(
                open_source(url, partial(TaskSubject, tuple(settings.prompts)))
            )
            record = ProgramRecorder(self._title, settings, kind_of(source))
            failure.pop_all()
        pipeline = OnlinePipeline(source, paradigm, settings.calibration, self.loaded)
        pipeline.record_into(record.recorder)
        self.context = ProgramContext(
            pipeline=pipeline, record=record, announce=self._announce, tell=say
        )
        return pipeline

    def press(self, stroke: Stroke, screen: Screen) -> None:
        if self._begun and not screen.asking:
            self._program.press(stroke.key)

    def frame(self, screen: Screen) -> bool:
        context, window, program = self.context, self._ui.window, self._program
        ready = context and context.pipeline.stage == "ready" and context.pipeline.profile
        if not (context and window and ready and screen.view == "own"):
            self._begun = False
            program.stand_by()
            return screen.view == "own"
        if not self._begun:
            self._begun = True
            context.record.log_calibration(ready, context.t)
            program.begin(context, ready)
        if screen.asking:
            program.stand_by()  # stopping waits for no answer
        program.step()
        context.keys = hints_of(screen) if screen.asking else {}
        context.question = screen.advice
        if not screen.asking and screen.action_for("y"):
            context.question += f" {legend(hints_of(screen))}"
        self._ui.tell(screen)
        if window.due(FRAMES_PER_SECOND):
            window.show(program.paint)
        return True

    def close(self) -> None:
        if self.context:
            self.context.record.close()


def run_program(
    title: str, settings: TaskProgramSettings, program: Program, *, as_json: bool
) -> None:
    """Give notice, open the headset, calibrate, and run `program` until it is left."""
    _saved_profile(settings)
    try_source(settings.source).close()  # or it would keep EEG from before the wearer has agreed
    steps, headsets = (
        (At.CALIBRATION, At.PROGRAM),
        places_to_search(settings.headsets, program.ports_sent_to()),
    )
    plan = assistive_plan(settings, steps, program.notice_row(), has_profile=bool(settings.profile))
    state = first_state(plan, session_of(settings, headsets), footnote=Text(CAUTION))
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        turns = stack.enter_context(contextlib.closing(until_interrupted()))
        next(turns)  # from here on: a window that is opening can lose a Ctrl-C, or crash on it
        # Smooth edges can take so long to draw that commands would repeat too seldom.
        window = Window(f"coopbci {title}", fullscreen=settings.fullscreen, smooth=False)
        ui = Ui(stack.enter_context(window), echo=True)
        ui.colours = program.colours
        announce = stack.enter_context(Announcer(sound=True, speech=settings.speech))
        for line in (_(CAUTION), *announce.troubles):
            say(line)
        running = stack.enter_context(Running(title, settings, program, ui, announce))
        wearer = stack.enter_context(OneWearer(ui, running.open_pipeline))
        parts: list[Part] = [stack.enter_context(HeadsetSearch()), wearer, running]
        stack.callback(program.stand_by)  # first of all, since closing a headset can take seconds
        Flow(state, ui, announce, parts).run(turns)
    places = _conclude(program, running)
    if as_json:
        show_json(program.summary() | places)


def places_to_search(
    headsets: HeadsetSettings, ports_sent_to: Container[int | None]
) -> HeadsetSettings:
    """Leave out a usual port that the program sends to, since its receiver needs that."""
    free = [url for url in usual_urls() if urlsplit(url).port not in ports_sent_to]
    if headsets.search or free == usual_urls():
        return headsets
    return replace(headsets, search=(*free, MUSE))


def _conclude(program: Program, running: Running) -> dict[str, str | None]:
    """Say how it went and where things are. Return those places."""
    if running.context is None:
        say(_("Nothing was recorded."))
        return {"folder": None, "profile": None}
    record, pipeline = running.context.record, running.context.pipeline
    for line in filter(None, [program.outcome(), _(record.trouble)]):
        say(line)
    folder, saved = record.session.folder, pipeline.profile_file
    say(_("The session is in {folder}").format(folder=folder))
    if saved and pipeline.profile is not running.loaded:
        say(_('To skip calibration next time, add: --profile "{file}"').format(file=saved))
    return {"folder": str(folder), "profile": str(saved) if saved else None}


def _saved_profile(settings: TaskProgramSettings) -> TaskProfile | None:
    if not settings.profile:
        return None
    profile = load_profile_of(TaskProfile, Path(settings.profile))
    wanted = set(settings.prompts)
    if set(profile.tasks) not in (wanted, wanted - {"stop"}):  # doubt stops the car as well
        words = _(
            "{file} is for {tasks}, but these settings need {needed}. "
            "Use the settings that made it, or calibrate again."
        )
        tasks, needed = ", ".join(profile.tasks), ", ".join(settings.prompts)
        raise InputError(words.format(file=settings.profile, tasks=tasks, needed=needed))
    return profile
