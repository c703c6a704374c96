"""The run of `coopbci ask` and `coopbci drive`."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

from coopbci.assist.record import ProgramRecorder, kind_of
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.errors import InputError
from coopbci.headsets.simulated.synthetic import TaskSubject
from coopbci.headsets.urls import open_source
from coopbci.online.paradigms import Paradigm
from coopbci.online.pipeline import OnlinePipeline
from coopbci.settings.tasks import TaskProgramSettings
from coopbci.store.profiles import load_profile_of
from coopbci_clients.cli.calibrating import run_calibration
from coopbci_clients.cli.hosting.steps import what_is_recorded
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import say, show_json
from coopbci_clients.cli.ui import Quit, Ui
from coopbci_clients.desktop.calibration.guide import CalibrationGuide
from coopbci_clients.desktop.calibration.panel import Panels
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.tasks.program import CAUTION, Program, ProgramContext
from coopbci_clients.desktop.window import Window

FRAMES_PER_SECOND = 20
REST_SECONDS = 0.01


def run_program(
    title: str, settings: TaskProgramSettings, program: Program, *, as_json: bool
) -> None:
    """Open the headset and the window, calibrate, and run `program` until it is left."""
    profile = _saved_profile(settings)
    with ExitStack() as last, ExitStack() as stack:  # a pipeline writes to the record as it closes
        source = open_source(settings.source, partial(TaskSubject, tuple(settings.prompts)))
        paradigm = Paradigm(
            tasks=settings.prompts,
            fit=partial(fit_tasks, settings=settings.decoder),
            why_wait=program.why_wait,
        )
        pipeline = stack.enter_context(
            closing(OnlinePipeline(source, paradigm, settings.calibration, profile))
        )
        running = stack.enter_context(closing(until_interrupted()))
        next(running)  # from here on: a window that is opening can lose a Ctrl-C, or crash on it
        # Smooth edges can take so long to draw that commands would repeat too seldom.
        window = Window(f"coopbci {title}", fullscreen=settings.fullscreen, smooth=False)
        stack.enter_context(window)
        announce = stack.enter_context(Announcer(sound=True, speech=settings.speech))
        record = last.enter_context(ProgramRecorder(title, settings, kind_of(source)))
        pipeline.record_into(record.recorder)
        context = ProgramContext(pipeline=pipeline, record=record, announce=announce, tell=say)
        say(CAUTION)
        say(notice := what_is_recorded(settings.recording))
        for trouble in announce.troubles:
            say(trouble)
        stack.callback(program.stand_by)  # first of all, since closing a headset can take seconds
        with suppress(Quit):
            _run(window, context, program, running, notice)
    if record.trouble:
        say(record.trouble)
    saved = record.newest_profile
    say(f"The session is in {record.session.folder}")
    if saved and pipeline.profile is not profile:
        say(f'To skip calibration next time, add: --profile "{saved}"')
    if as_json:
        places = {"folder": str(record.session.folder), "profile": saved and str(saved)}
        show_json(program.summary() | places)


def _saved_profile(settings: TaskProgramSettings) -> TaskProfile | None:
    if not settings.profile:
        return None
    profile = load_profile_of(TaskProfile, Path(settings.profile))
    if sorted(profile.tasks) != sorted(settings.prompts):
        raise InputError(
            f"{settings.profile} is for {', '.join(profile.tasks)}, but these settings need "
            f"{', '.join(settings.prompts)}. Use the settings that made it, or calibrate again."
        )
    return profile


def _run(
    window: Window, context: ProgramContext, program: Program, running: Iterator[None], notice: str
) -> None:
    """Calibrate, and run `program`, as often as the carer asks. It ends by raising Quit."""
    pipeline, ui, told = context.pipeline, Ui(window), ""
    guide = CalibrationGuide(pipeline, context.announce, name=context.record.recorder.header.player)

    def tend(keys: Sequence[str]) -> bool:
        nonlocal told
        if "escape" in keys or next(running, Quit):
            raise Quit
        if (progress := _progress(guide)) != told:
            context.tell(told := progress)
        if not guide.done:
            program.stand_by()
        time.sleep(REST_SECONDS)
        pipeline.step()
        context.contact = guide.contact
        return True

    while True:
        run_calibration(Panels([guide], f"{notice} {CAUTION}", program.colours), ui, tend)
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


def _progress(guide: CalibrationGuide) -> str:
    """Return a line for the terminal that changes only with the stage."""
    pipeline = guide.pipeline
    if pipeline.stage == "review" and pipeline.profile:
        verdict = f"The calibration is {pipeline.profile.verdict}."
        return " ".join([verdict, *pipeline.profile.advice, "Enter accepts it, and R repeats it."])
    if pipeline.stage == "checking" and (pipeline.usable or pipeline.problem):
        return f"{pipeline.problem} Check the electrodes, then press Enter in the window.".strip()
    if pipeline.stage in ("waiting", "checking"):
        return "Waiting for a usable signal."
    return "Ready. The window shows the keys; Esc ends." if guide.done else "Calibrating."
