"""Which control a program's settings and saved profile ask for, and how it is calibrated."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from coopbci.assist.switch import control_of
from coopbci.decoding.decoders import GameProfile, decoder_for
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.errors import InputError
from coopbci.headsets.simulated.source import MakeSubject
from coopbci.headsets.simulated.synthetic import SyntheticSubject, TaskSubject
from coopbci.language import _
from coopbci.online.paradigms import Paradigm, focus_paradigm, gesture_paradigm, load_for_game
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.decoder import DecoderSettings
from coopbci.settings.programs import ProgramSettings
from coopbci.settings.tasks import TaskProgramSettings
from coopbci.store.profiles import load_game_profile

FOCUS = focus_paradigm(DecoderSettings())
RESTING_TASKS = ("no", "stop")


class Controls(NamedTuple):
    """What a program's pipeline starts with. `person` is whom `sim://` stands for.

    With `by_tasks`, the program has mental tasks of its own, and otherwise a switch.
    """

    paradigm: Paradigm[Any]
    profile: GameProfile | None = None
    person: MakeSubject = SyntheticSubject
    plan: CalibrationSettings = CalibrationSettings()
    by_tasks: bool = False


def controls_of(settings: ProgramSettings) -> Controls:
    """A saved profile decides, then `control`, then any setting that only mental tasks use."""
    file, control = settings.profile, settings.control
    profile = load_game_profile(Path(file)) if file else None
    if profile and control not in (None, control_of(profile)):
        words = _("{file} is for the control {made}, not {control}. Leave out one of the two.")
        raise InputError(words.format(file=file, made=control_of(profile), control=control))
    if isinstance(settings, TaskProgramSettings) and (own := _own_tasks(settings, profile)):
        return own
    if profile:
        saved = Controls(*load_for_game(Path(file)))
        tasks = profile.tasks if isinstance(profile, TaskProfile) else ()
        return saved._replace(person=partial(TaskSubject, tasks)) if tasks else saved
    return Controls(gesture_paradigm(control) if control in ("jaw", "blink") else FOCUS)


def _own_tasks(settings: TaskProgramSettings, profile: GameProfile | None) -> Controls | None:
    prompts = settings.prompts
    if not isinstance(profile, TaskProfile):
        if profile or not settings.names_tasks:
            return None
    elif set(profile.tasks) not in ({*prompts}, {*prompts} - {"stop"}):  # doubt stops the car too
        if (
            len(profile.tasks) == 2
            and profile.tasks[0] in RESTING_TASKS
            and not settings.names_tasks
        ):
            return None  # another program's rest and one task make a switch
        words = _(
            "{file} is for {tasks}, but these settings need {needed}. "
            "Use the settings that made it, or calibrate again."
        )
        tasks, needed = ", ".join(profile.tasks), ", ".join(prompts)
        raise InputError(words.format(file=settings.profile, tasks=tasks, needed=needed))
    fit = partial(fit_tasks, settings=settings.decoder)
    paradigm = Paradigm(tasks=prompts, fit=fit, decoder=decoder_for if "yes" in prompts else None)
    return Controls(
        paradigm, profile, partial(TaskSubject, (*prompts,)), settings.calibration, True
    )
