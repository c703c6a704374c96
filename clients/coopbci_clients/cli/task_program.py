"""The run of `coopbci ask` and `coopbci drive`."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from coopbci.assist.record import ProgramRecorder, kind_of
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.errors import InputError
from coopbci.headsets.simulated.synthetic import TaskSubject
from coopbci.headsets.urls import open_source
from coopbci.language import _, received
from coopbci.online.paradigms import Paradigm
from coopbci.online.pipeline import OnlinePipeline
from coopbci.settings.tasks import TaskProgramSettings
from coopbci.store.profiles import load_profile_of
from coopbci_clients.cli.calibrating import run_calibration
from coopbci_clients.cli.hosting.asking import SecondPress
from coopbci_clients.cli.hosting.headsets import try_source
from coopbci_clients.cli.hosting.local_players import SIMULATED_SCHEMES
from coopbci_clients.cli.hosting.steps import what_is_recorded
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import say, show_json
from coopbci_clients.cli.task_setup import Setup
from coopbci_clients.cli.ui import Quit, Ui, scripted
from coopbci_clients.desktop.calibration.panel import Panels
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.tasks.guide import TaskGuide
from coopbci_clients.desktop.tasks.program import CAUTION, Program, ProgramContext
from coopbci_clients.desktop.window import Window

FRAMES_PER_SECOND = 20
REST_SECONDS = 0.01

Source = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The headset. sim:// is a simulated person. [default: found]"),
]


def run_program(
    title: str, settings: TaskProgramSettings, program: Program, *, as_json: bool
) -> None:
    """Give notice, open the headset, calibrate, and run `program` until it is left."""
    profile, record, pipeline = _saved_profile(settings), None, None
    try_source(settings.source).close()  # or it would keep EEG from before the wearer has agreed
    # A pipeline writes to the record as it closes, so that is closed last.
    with ExitStack() as last, ExitStack() as stack, suppress(Quit):
        running = stack.enter_context(closing(until_interrupted()))
        next(running)  # from here on: a window that is opening can lose a Ctrl-C, or crash on it
        # Smooth edges can take so long to draw that commands would repeat too seldom.
        window = Window(f"coopbci {title}", fullscreen=settings.fullscreen, smooth=False)
        stack.enter_context(window)
        announce = stack.enter_context(Announcer(sound=True, speech=settings.speech))
        say(_(CAUTION))
        settings = _set_up(settings, program, window, running)
        pipeline = stack.enter_context(closing(_pipeline(settings, program, profile)))
        record = last.enter_context(ProgramRecorder(title, settings, kind_of(pipeline.source)))
        pipeline.record_into(record.recorder)
        context = ProgramContext(pipeline=pipeline, record=record, announce=announce, tell=say)
        say(notice := what_is_recorded(settings.recording))
        for trouble in announce.troubles:
            say(trouble)
        stack.callback(program.stand_by)  # first of all, since closing a headset can take seconds
        _run(window, context, program, running, notice)
    places = _conclude(
        program, record, calibrated=bool(pipeline and pipeline.profile is not profile)
    )
    if as_json:
        show_json(program.summary() | places)


def _pipeline(
    settings: TaskProgramSettings, program: Program, profile: TaskProfile | None
) -> OnlinePipeline[TaskProfile]:
    source = open_source(settings.source, partial(TaskSubject, tuple(settings.prompts)))
    paradigm = Paradigm(
        tasks=settings.prompts,
        fit=partial(fit_tasks, settings=settings.decoder),
        why_wait=program.why_wait,
    )
    return OnlinePipeline(source, paradigm, settings.calibration, profile)


def _set_up(
    settings: TaskProgramSettings, program: Program, window: Window, running: Iterator[None]
) -> TaskProgramSettings:
    """Return the settings with what was agreed to and with a source, or raise Quit."""
    if settings.source.startswith(SIMULATED_SCHEMES) and scripted():
        return settings

    def tend() -> None:
        if next(running, Quit):
            raise Quit
        program.stand_by()
        time.sleep(REST_SECONDS)

    setup = Setup(settings, program, Ui(window), tend)
    recording = setup.give_notice()
    return replace(settings, recording=recording, source=settings.source or setup.find_headset())


def _conclude(
    program: Program, record: ProgramRecorder | None, *, calibrated: bool
) -> dict[str, str | None]:
    """Say how it went and where things are. Return those places."""
    if record is None:
        say(_("Nothing was recorded."))
        return {"folder": None, "profile": None}
    for line in filter(None, [program.outcome(), received(record.trouble)]):
        say(line)
    folder, saved = record.session.folder, record.newest_profile
    say(_("The session is in {folder}").format(folder=folder))
    if saved and calibrated:
        say(_('To skip calibration next time, add: --profile "{file}"').format(file=saved))
    return {"folder": str(folder), "profile": str(saved) if saved else None}


def _saved_profile(settings: TaskProgramSettings) -> TaskProfile | None:
    if not settings.profile:
        return None
    profile = load_profile_of(TaskProfile, Path(settings.profile))
    if sorted(profile.tasks) != sorted(settings.prompts):
        words = _(
            "{file} is for {tasks}, but these settings need {needed}. "
            "Use the settings that made it, or calibrate again."
        )
        tasks, needed = ", ".join(profile.tasks), ", ".join(settings.prompts)
        raise InputError(words.format(file=settings.profile, tasks=tasks, needed=needed))
    return profile


def _run(
    window: Window, context: ProgramContext, program: Program, running: Iterator[None], notice: str
) -> None:
    """Calibrate, and run `program`, as often as the carer asks. It ends by raising Quit."""
    pipeline, ui, told = context.pipeline, Ui(window), ""
    loaded, second_press = pipeline.profile, SecondPress()
    guide = TaskGuide(pipeline, context.announce, context.record.recorder.header.player)
    panels = Panels([guide], f"{notice} {_(CAUTION)}", program.colours)

    def tend(keys: Sequence[str]) -> bool:
        nonlocal told
        if "escape" in keys or not guide.done:
            program.stand_by()  # stopping waits for no second press
        at_stake = pipeline.calibrating or (pipeline.profile and pipeline.profile is not loaded)
        keys = second_press.allowed(keys, {"escape"} if at_stake else ())
        if "escape" in keys or next(running, Quit):
            raise Quit
        if (question := second_press.question) and not context.question:
            context.tell(question)
        panels.question = context.question = question
        if (news := guide.news()) != told:
            context.tell(told := news)
        time.sleep(REST_SECONDS)
        pipeline.step()
        context.contact = guide.contact
        return True

    while True:
        run_calibration(panels, ui, tend)
        assert pipeline.profile
        context.record.log_calibration(pipeline.profile, context.t)
        program.begin(context, pipeline.profile)
        while guide.done:
            for key in (keys := ui.keys()):
                (program if guide.done and key != guide.repeat_key else guide).press(key)
            tend(keys)
            guide.update()
            if guide.done:
                program.step()
                if window.due(FRAMES_PER_SECOND):
                    window.show(program.paint)
