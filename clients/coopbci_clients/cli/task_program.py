"""What `coopbci ask` and `coopbci drive` share: their options, settings and run."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
import typer

from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.errors import InputError
from coopbci.files.profiles import load_profile_of
from coopbci.files.sessions import SessionWriter, Store, new_manifest
from coopbci.files.takes import Header, TakeWriter
from coopbci.files.toml import read_toml
from coopbci.headsets.task_head import TaskHead
from coopbci.headsets.urls import open_source
from coopbci.net.methods import Method
from coopbci.net.wearer import Wearer
from coopbci.settings import tasks
from coopbci.settings.base import check, over_preset
from coopbci.settings.tasks import ProgramSettings
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import say, show_json
from coopbci_clients.desktop.sounds import Sound, Sounds
from coopbci_clients.desktop.tasks.station import CAUTION, Program, Station, frames
from coopbci_clients.desktop.voice import Voice
from coopbci_clients.desktop.window import Window

S = TypeVar("S", bound=ProgramSettings)

PATH_KEYS = ("profile", "phrases")
PRIVATE_KEYS = (*PATH_KEYS, "name", "source", "send", "recording")

SourceUrl = Annotated[
    str | None, typer.Option(metavar="URL", help="The headset. sim:// is a simulated person.")
]
WearerName = Annotated[str | None, typer.Option(metavar="TEXT", help="Who wears the headset.")]
SavedProfile = Annotated[
    str | None, typer.Option(metavar="F", help="A saved profile, to skip calibration.")
]
Fullscreen = Annotated[bool, typer.Option("--fullscreen", help="Fill the screen.")]


def program_settings(
    presets: Mapping[str, S], file: Path | None, out: str | None, **options: object
) -> S:
    """Lay the options that were given over the file, and both over their preset.

    A path in the file is looked for beside the file.
    """
    values = read_toml(file) if file else {}
    for key in PATH_KEYS:
        if file and isinstance(path := values.get(key), str) and path:
            values[key] = str(file.parent / path)
    values |= {key: value for key, value in options.items() if value}
    preset = over_preset(presets, {"preset": values.get("preset", "default")})
    if isinstance(decoder := values.get("decoder"), dict) and "preset" in decoder:
        values["decoder"] = over_preset(tasks.PRESETS, decoder)
    merged = preset | values
    for key, table in values.items():
        if isinstance(table, dict) and isinstance(preset.get(key), dict):
            merged[key] = preset[key] | table
    if out and isinstance(merged["recording"], dict):
        merged["recording"]["folder"] = out
    return check(type(presets["default"]), merged, str(file or "options"))


def run_program(title: str, settings: ProgramSettings, program: Program, *, json: bool) -> None:
    """Open the headset and the window, calibrate, and run `program` until it is left."""
    profile = _saved_profile(settings)
    with ExitStack() as stack:
        source = open_source(settings.source, partial(TaskHead, tuple(settings.prompts)))
        method = Method(
            tasks=settings.prompts,
            fit=partial(fit_tasks, settings=settings.decoder),
            gate=program.gate,
        )
        wearer = stack.enter_context(closing(Wearer(source, method, settings.calibration, profile)))
        # Smooth edges can take so long to draw that commands would repeat too seldom.
        window = Window(f"coopbci {title}", fullscreen=settings.fullscreen, smooth=False)
        stack.enter_context(window)
        station = _open_station(stack, title, settings, wearer)
        say(CAUTION)
        for trouble in filter(None, station.troubles()):
            say(trouble)
        stack.callback(program.stand_by)  # first of all, since closing a headset can take seconds
        for _ in zip(until_interrupted(), frames(window, station, program), strict=False):
            pass
    for trouble in filter(None, (station.session.trouble, station.take.trouble)):
        say(trouble)
    saved = station.saved_profile
    say(f"The session is in {station.session.folder}")
    if saved and wearer.profile is not profile:
        say(f'To skip calibration next time, add: --profile "{saved}"')
    if json:
        places = {"folder": str(station.session.folder), "profile": saved and str(saved)}
        show_json(program.summary() | places)


def _saved_profile(settings: ProgramSettings) -> TaskProfile | None:
    if not settings.profile:
        return None
    profile = load_profile_of(TaskProfile, Path(settings.profile))
    if sorted(profile.tasks) != sorted(settings.prompts):
        raise InputError(
            f"{settings.profile} is for {', '.join(profile.tasks)}, but these settings need "
            f"{', '.join(settings.prompts)}. Use the settings that made it, or calibrate again."
        )
    return profile


def _open_station(
    stack: ExitStack, title: str, settings: ProgramSettings, wearer: Wearer[TaskProfile]
) -> Station:
    store = Store(settings.recording.folder)
    store.prepare()
    public: dict[str, Any] = msgspec.to_builtins(settings)
    manifest = new_manifest(title, {k: v for k, v in public.items() if k not in PRIVATE_KEYS})
    session = stack.enter_context(closing(SessionWriter(store.folder(manifest.id), manifest)))
    simulated = wearer.source.simulated
    header = Header(
        session=manifest.id, player=settings.name, kind="simulated" if simulated else "headset"
    )
    take = TakeWriter(session.folder, header, raw_eeg=settings.recording.raw_eeg)
    wearer.record_into(take)
    sounds = stack.enter_context(Sounds())
    voice = stack.enter_context(Voice()) if settings.speech else None

    def announce(sound: Sound | None, words: str) -> None:
        if sound:
            sounds.play(sound)
        if voice:
            voice.say(words)

    return Station(
        wearer=wearer,
        session=session,
        take=take,
        announce=announce,
        tell=say,
        troubles=lambda: [voice.trouble if voice else "", sounds.trouble],
    )
