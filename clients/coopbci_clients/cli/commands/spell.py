"""`coopbci spell`: type with a P300 or SSVEP speller."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from coopbci.assist.speller.copying import copyable
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.language import Language
from coopbci.assist.speller.lexicon import english, read_word_list
from coopbci.assist.speller.profiles import load_profiles
from coopbci.assist.speller.record import TEXT, SpellerRecord, Summary, typed_before
from coopbci.assist.speller.session import Plan, Speller
from coopbci.assist.speller.stimulus import rhythm_for
from coopbci.files.sessions import Store
from coopbci.files.toml import read_toml
from coopbci.headsets.spelling import SpellingHead
from coopbci.headsets.urls import open_source
from coopbci.messages import Kind
from coopbci.settings.base import check
from coopbci.settings.speller import SpellerSettings
from coopbci_clients.cli import options
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import JsonFlag, say, show, show_json
from coopbci_clients.desktop.speller.loop import TIMER_HZ, frames, measure_refresh
from coopbci_clients.desktop.voice import Voice
from coopbci_clients.desktop.window import Window

SIMULATED_TEXT = "Hello world"
MANY_LATE = 0.02
PROMPTS = {
    "warning": "Flashing can trigger seizures. Read the warning in the window; Y accepts it.",
    "checking": "Check the electrodes, then press Enter in the window.",
    "calibrating": "Calibrating.",
    "fitting": "Learning.",
    "review": "Press Enter in the window to type, or R to calibrate again.",
    "typing": "Typing. Esc ends the session.",
    "done": "The text is copied.",
}


def command(
    file: options.SettingsFile = None,
    source: Annotated[
        str, typer.Option(metavar="URL", help="The headset. sim:// is a simulated person.")
    ] = "osc://127.0.0.1:5000",
    name: Annotated[
        str, typer.Option(metavar="TEXT", help="Who types. Words are learnt for each name.")
    ] = "Typist",
    mode: Annotated[
        str | None, typer.Option(metavar="p300|ssvep|hybrid", help="[default: p300]")
    ] = None,
    profile: Annotated[
        list[Path] | None,
        typer.Option(metavar="F", help="A saved profile, to skip calibration. Hybrid takes two."),
    ] = None,
    words: Annotated[
        Path | None, typer.Option(metavar="F", help="A word list, in place of English.")
    ] = None,
    copy: Annotated[
        str, typer.Option(metavar="TEXT", help="A text to copy, as a test.", show_default=False)
    ] = "",
    fullscreen: Annotated[bool, typer.Option("--fullscreen", help="Fill the screen.")] = False,
    out: options.RecordingsFolder = None,
    json: JsonFlag = False,
) -> None:
    """Type by attending to flashing keys or flickering boxes. Flashing can trigger seizures."""
    (name,) = options.checked_names([name])
    values = (read_toml(file) if file else {}) | ({"mode": mode} if mode else {})
    settings = check(SpellerSettings, values, str(file or "options"))
    profiles = load_profiles(profile or [], settings.mode)
    store = Store(out or "recordings")
    with ExitStack() as stack:
        headset = stack.enter_context(open_source(source, SpellingHead))
        kind: Kind = "simulated" if headset.simulated else "headset"
        listed = read_word_list(words) if words else english()
        keyboard = Keyboard(Language(listed, typed_before(Path(store.root), name, kind)))
        copy = copyable(copy or SIMULATED_TEXT * source.lower().startswith("sim:"), keyboard)
        window = stack.enter_context(Window("coopbci spell", fullscreen=fullscreen, smooth=False))
        refresh = measure_refresh(window, settings.background)
        if refresh is None:
            say("The window is not locked to the screen's refresh, so its timing is only rough.")
        rhythm = rhythm_for(settings, refresh or TIMER_HZ)
        plan = Plan(settings, keyboard, profiles.tuned_to(rhythm.hertz), copy)
        voice = stack.enter_context(Voice())
        if mute := voice.trouble:
            say(mute)
        record = stack.enter_context(closing(SpellerRecord(store, name, kind, settings)))
        speller = Speller(plan, rhythm, headset, record, voice.say)
        _run(window, speller, locked=refresh is not None)
        summary = speller.summary(locked=refresh is not None)
        record.keep_summary(summary)
        for trouble in {record.trouble, voice.trouble} - {mute, ""}:
            say(trouble)
    text = speller.writing.scene.keyboard.text
    if json:
        show_json({"text": text, "folder": str(record.session.folder), "summary": summary})
    else:
        _report(text, summary, record.take.folder, record.profiles)


def _run(window: Window, speller: Speller, *, locked: bool) -> None:
    told = ""
    for _ in zip(until_interrupted(), frames(window, speller, locked=locked), strict=False):
        if speller.stage != told:
            told = speller.stage
            if told == "review":
                verdicts = (f"{p.verdict}. {' '.join(p.advice)}" for p in speller.profiles.present)
                say(speller.failure or "\n".join(f"Calibration: {each}" for each in verdicts))
            say(PROMPTS[told])


def _report(text: str, summary: Summary, take: Path, profiles: Sequence[Path]) -> None:
    if summary.selections:
        show(text)
        say(
            f"{summary.characters_per_minute:.1f} characters a minute, over "
            f"{summary.seconds:.0f} s. The text is in {take / TEXT}"
        )
    if summary.frames:
        many = summary.late_frames > MANY_LATE * summary.frames
        remedy = " Close other programs, and try --fullscreen." if many else ""
        say(f"{summary.late_frames} of {summary.frames} frames were late.{remedy}")
    if profiles:
        say("To skip calibration next time, add: " + " ".join(f'--profile "{p}"' for p in profiles))
