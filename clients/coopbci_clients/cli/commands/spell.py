"""`coopbci spell`: type with a P300 or SSVEP speller."""

from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import asdict

from coopbci.assist.record import kind_of
from coopbci.assist.speller.calibration import load_profiles
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.language import Language
from coopbci.assist.speller.lexicon import english, read_word_list
from coopbci.assist.speller.record import TEXT, TypingSummary, is_named, typed_before
from coopbci.assist.speller.session import Plan
from coopbci.assist.speller.typing_state import copyable
from coopbci.files.settings import load_settings_of
from coopbci.headsets.simulated.source import SimulatedSource
from coopbci.headsets.simulated.synthetic import SpellingSubject
from coopbci.headsets.urls import open_source
from coopbci.hosting.screen import Row
from coopbci.hosting.seating import first_state
from coopbci.hosting.state import At
from coopbci.language import _, decimal, ngettext
from coopbci.messages import PlayerKind
from coopbci.settings.speller import SpellerSettings
from coopbci_clients.cli import choices, options
from coopbci_clients.cli.hosting.loop import Flow
from coopbci_clients.cli.hosting.one_wearer import assistive_plan, session_of
from coopbci_clients.cli.hosting.spelling import Spelling
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import JsonFlag, say, show, show_json
from coopbci_clients.cli.ui import Ui
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.window import Window

SIMULATED_TEXT = "Hello world"
MANY_LATE = 0.02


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
    flow = assistive_plan(settings, (At.PROGRAM,), _notice_row(settings.name), has_profile=False)
    spelling = None
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        headset = stack.enter_context(open_source(settings.source, SpellingSubject))
        keyboard = _keyboard(settings, kind_of(headset))
        if not copy and isinstance(headset, SimulatedSource):
            copy = SIMULATED_TEXT
        plan = Plan(settings, keyboard, profiles, copyable(copy, keyboard))
        turns = stack.enter_context(closing(until_interrupted()))
        next(turns)  # from here on: a window that is opening can lose a Ctrl-C, or crash on it
        window = stack.enter_context(
            Window("coopbci spell", fullscreen=settings.fullscreen, smooth=False)
        )
        announce = stack.enter_context(Announcer(sound=False, speech=settings.speech))
        spelling = stack.enter_context(Spelling(plan, headset, window, announce))
        Flow(
            first_state(flow, session_of(settings)), Ui(window, echo=True), announce, [spelling]
        ).run(turns)
    if not (spelling and spelling.running):
        say(_("Nothing was recorded."))
        if as_json:
            show_json({"text": "", "folder": None, "profiles": []})
        return
    speller, record, locked = spelling.running
    summary = speller.summary(locked=locked)
    text = speller.writing.scene.keyboard.text
    say(_("The session is in {folder}").format(folder=record.session.folder))
    if as_json:
        places = {"folder": str(record.session.folder), "profiles": [*map(str, record.profiles)]}
        show_json({"text": text} | asdict(summary) | places)
    else:
        _report(text, summary, record.recorder.folder, record.profiles)


def _notice_row(name: str) -> Row:
    if is_named(name):
        note = _("Its words are offered again to whoever types under this name.")
    else:
        note = _("Its words are never offered to anybody. To have them learnt, give --name.")
    return Row(_("Everything that is typed is recorded"), note)


def _keyboard(settings: SpellerSettings, kind: PlayerKind) -> Keyboard:
    listed = read_word_list(Path(settings.words)) if settings.words else english()
    own = typed_before(Path(settings.recording.folder), settings.name, kind)
    return Keyboard(Language(listed, own))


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
