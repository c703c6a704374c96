"""`coopbci spell`: type with a P300 or SSVEP speller."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import asdict, replace

from coopbci.assist.record import kind_of
from coopbci.assist.speller.calibration import load_profiles
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.language import Language
from coopbci.assist.speller.lexicon import english, read_word_list
from coopbci.assist.speller.record import (
    TEXT,
    SpellerRecorder,
    TypingSummary,
    is_named,
    typed_before,
)
from coopbci.assist.speller.session import Plan, Speller
from coopbci.assist.speller.stimulus import timing_for
from coopbci.assist.speller.typing_state import copyable
from coopbci.decoding.profile import BaseProfile
from coopbci.files.settings import load_settings_of
from coopbci.headsets.simulated.source import SimulatedSource
from coopbci.headsets.simulated.synthetic import SpellingSubject
from coopbci.headsets.source import Source
from coopbci.headsets.urls import open_source
from coopbci.language import N_, _, decimal, ngettext, received
from coopbci.messages import PlayerKind
from coopbci.online.worker import Worker
from coopbci.settings.speller import SpellerSettings
from coopbci_clients.cli import choices, options
from coopbci_clients.cli.hosting.asking import ask
from coopbci_clients.cli.hosting.local_players import SIMULATED_SCHEMES
from coopbci_clients.cli.hosting.steps import what_is_recorded
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import JsonFlag, say, show, show_json
from coopbci_clients.cli.task_program import REST_SECONDS
from coopbci_clients.cli.task_setup import ProgramNotice, timed
from coopbci_clients.cli.ui import Quit, Ui, scripted
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.speller.loop import TIMER_HZ, frames, measure_refresh
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.cards import VERDICT_WORDS
from coopbci_clients.view.dialog import DialogRow

SIMULATED_TEXT = "Hello world"
MANY_LATE = 0.02
PROMPTS = {
    "warning": N_("Flashing can trigger seizures. Read the warning in the window; Y accepts it."),
    "checking": N_("Check the electrodes, then press Enter in the window."),
    "calibrating": N_("Calibrating."),
    "fitting": N_("Learning."),
    "review": N_("Press Enter in the window to type, or R to calibrate again."),
    "typing": N_("Typing. Esc ends the session."),
    "done": N_("The text is copied."),
}


def command(
    file: options.SettingsFile = None,
    source: options.SourceUrl = None,
    name: options.UserName = None,
    mode: Annotated[
        str | None, typer.Option(metavar="p300|ssvep|hybrid", help="[default: p300]")
    ] = None,
    profile: Annotated[
        list[Path] | None,
        typer.Option(metavar="F", help="A saved profile, to skip calibration. Hybrid takes two."),
    ] = None,
    words: Annotated[
        str | None, typer.Option(metavar="F", help="A word list, in place of English.")
    ] = None,
    copy: Annotated[
        str, typer.Option(metavar="TEXT", help="A text to copy, as a test.", show_default=False)
    ] = "",
    fullscreen: options.Fullscreen = False,
    out: options.RecordingsFolder = None,
    language: choices.Language = None,
    as_json: JsonFlag = False,
) -> None:
    """Type by attending to flashing keys or flickering boxes. Flashing can trigger seizures."""
    choices.use_language(language)
    settings = load_settings_of(
        SpellerSettings,
        file,
        source=source,
        name=name,
        mode=mode,
        words=words,
        fullscreen=fullscreen or None,
        recording={"folder": out},
    )
    profiles = load_profiles(profile or [], settings.mode)
    with ExitStack() as stack:
        headset = stack.enter_context(open_source(settings.source, SpellingSubject))
        keyboard = _keyboard(settings, kind_of(headset))
        copy = copyable(copy or SIMULATED_TEXT * isinstance(headset, SimulatedSource), keyboard)
        running = stack.enter_context(closing(until_interrupted()))
        next(running)  # from here on: a window that is opening can lose a Ctrl-C, or crash on it
        window = Window("coopbci spell", fullscreen=settings.fullscreen, smooth=False)
        stack.enter_context(window)
        try:
            settings = _agreed(settings, headset, window, running)
        except Quit:
            say(_("Nothing was recorded."))
            if as_json:
                show_json({"text": "", "folder": None, "profiles": []})
            return
        say(what_is_recorded(settings.recording))
        announce = stack.enter_context(Announcer(sound=False, speech=settings.speech))
        for trouble in (told := announce.troubles):
            say(trouble)
        if settings.mode != "ssvep":
            import_module("scipy.signal")  # takes a second, which the flashes could not spare
        refresh = measure_refresh(window, settings.background)
        if not (locked := refresh is not None):
            say(_("The window is not locked to the screen's refresh, so its timing is only rough."))
        timing = timing_for(settings, refresh or TIMER_HZ)
        plan = Plan(settings, keyboard, profiles.tuned_to(timing.hertz), copy)
        record = stack.enter_context(SpellerRecorder(settings, kind_of(headset)))
        speller = Speller(plan, timing, headset, record, partial(announce, None), Worker())
        stack.callback(speller.close)
        shown = frames(window, speller, locked=locked, warn=say)
        _run(zip(running, shown, strict=False), speller)
        summary = speller.summary(locked=locked)
        record.keep_summary(summary)
        for trouble in {record.trouble, *announce.troubles} - {*told, ""}:
            say(received(trouble))
    text = speller.writing.scene.keyboard.text
    say(_("The session is in {folder}").format(folder=record.session.folder))
    if as_json:
        places = {"folder": str(record.session.folder), "profiles": [*map(str, record.profiles)]}
        show_json({"text": text} | asdict(summary) | places)
    else:
        _report(text, summary, record.recorder.folder, record.profiles)


def _agreed(
    settings: SpellerSettings, headset: Source, window: Window, running: Iterator[None]
) -> SpellerSettings:
    """Give notice of what is recorded. Return the settings that were agreed to, or raise Quit."""
    if settings.source.startswith(SIMULATED_SCHEMES) and scripted():
        return settings

    def tend() -> None:
        if next(running, Quit):
            raise Quit
        headset.read()  # or it would keep EEG from before the wearer has agreed
        time.sleep(REST_SECONDS)

    say(_("The window says what is recorded."))
    notice = ProgramNotice(settings, _notice_row(settings.name))
    step = timed(notice)
    step.attended = not scripted()
    ask(step, Ui(window), tend)
    return replace(settings, recording=notice.recording)


def _notice_row(name: str) -> DialogRow:
    if is_named(name):
        note = _("Its words are offered again to whoever types under this name.")
    else:
        note = _("Its words are never offered to anybody. To have them learnt, give --name.")
    return DialogRow(_("Everything that is typed is recorded"), note)


def _keyboard(settings: SpellerSettings, kind: PlayerKind) -> Keyboard:
    listed = read_word_list(Path(settings.words)) if settings.words else english()
    own = typed_before(Path(settings.recording.folder), settings.name, kind)
    return Keyboard(Language(listed, own))


def _run(steps: Iterable[object], speller: Speller) -> None:
    told = ""
    for _step in steps:
        if speller.stage != told:
            told = speller.stage
            if told == "review":
                verdicts = map(_verdict, speller.profiles.present)
                say(received(speller.failure) or "\n".join(verdicts))
            failed = told == "review" and not speller.profiles.present
            say(_("Press R in the window to calibrate again.") if failed else _(PROMPTS[told]))


def _verdict(profile: BaseProfile) -> str:
    verdict = _("Calibration: {verdict}.").format(verdict=_(VERDICT_WORDS[profile.verdict]))
    return " ".join([verdict, *map(received, profile.advice)])


def _report(text: str, summary: TypingSummary, recorder: Path, profiles: Sequence[Path]) -> None:
    if summary.selections:
        show(text)
        words = _("{rate} characters a minute, over {seconds:.0f} s. The text is in {path}")
        rate = decimal(summary.characters_per_minute, 1)
        say(words.format(rate=rate, seconds=summary.seconds, path=recorder / TEXT))
    if summary.frames:
        words = ngettext(
            "{late} of {count} frame was late.",
            "{late} of {count} frames were late.",
            summary.frames,
        ).format(late=summary.late_frames, count=summary.frames)
        if summary.late_frames > MANY_LATE * summary.frames:
            words += " " + _("Close other programs, and try --fullscreen.")
        say(words)
    if profiles:
        added = " ".join(f'--profile "{path}"' for path in profiles)
        say(_("To skip calibration next time, add: {options}").format(options=added))
