"""The run of `coopbci ask` and `coopbci drive`."""

from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from coopbci.assist.record import Record, kind_of
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.errors import InputError
from coopbci.files.profiles import load_profile_of
from coopbci.headsets.task_head import TaskHead
from coopbci.headsets.urls import open_source
from coopbci.net.methods import Method
from coopbci.net.wearer import Wearer
from coopbci.settings.tasks import TaskProgramSettings
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import say, show_json
from coopbci_clients.desktop.announcer import Announcer
from coopbci_clients.desktop.tasks.station import CAUTION, Program, Station, frames
from coopbci_clients.desktop.window import Window


def run_program(
    title: str, settings: TaskProgramSettings, program: Program, *, as_json: bool
) -> None:
    """Open the headset and the window, calibrate, and run `program` until it is left."""
    profile = _saved_profile(settings)
    with ExitStack() as last, ExitStack() as stack:  # a wearer writes to the record as it closes
        source = open_source(settings.source, partial(TaskHead, tuple(settings.prompts)))
        method = Method(
            tasks=settings.prompts,
            fit=partial(fit_tasks, settings=settings.decoder),
            gate=program.gate,
        )
        wearer = stack.enter_context(closing(Wearer(source, method, settings.calibration, profile)))
        running = stack.enter_context(closing(until_interrupted()))
        next(running)  # from here on: a window that is opening can lose a Ctrl-C, or crash on it
        # Smooth edges can take so long to draw that commands would repeat too seldom.
        window = Window(f"coopbci {title}", fullscreen=settings.fullscreen, smooth=False)
        stack.enter_context(window)
        announce = stack.enter_context(Announcer(sound=True, speech=settings.speech))
        record = last.enter_context(Record(title, settings, kind_of(source)))
        wearer.record_into(record.take)
        station = Station(wearer=wearer, record=record, announce=announce, tell=say)
        say(CAUTION)
        for trouble in announce.troubles:
            say(trouble)
        stack.callback(program.stand_by)  # first of all, since closing a headset can take seconds
        for _ in zip(running, frames(window, station, program), strict=False):
            pass
    if record.trouble:
        say(record.trouble)
    saved = record.newest_profile
    say(f"The session is in {record.session.folder}")
    if saved and wearer.profile is not profile:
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
