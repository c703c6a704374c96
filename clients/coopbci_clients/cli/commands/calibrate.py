"""`coopbci calibrate`"""

import contextlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from coopbci.decoding.focus.intervals import Uncertainty
from coopbci.decoding.focus.profile import Profile
from coopbci.errors import InputError
from coopbci.files.settings import load_settings
from coopbci.headsets.urls import open_source
from coopbci.hosting.guidance import figures
from coopbci.hosting.seating import first_state
from coopbci.hosting.state import At, Plan
from coopbci.language import _, decimal
from coopbci.online.paradigms import Paradigm, focus_paradigm
from coopbci.online.pipeline import OnlinePipeline
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.session import DisplaySettings, PlayerSettings, SessionSettings
from coopbci.store.profiles import load_profile, save_profile
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.hosting.loop import Flow
from coopbci_clients.cli.hosting.one_wearer import OneWearer
from coopbci_clients.cli.named_files import check_new, read_apart
from coopbci_clients.cli.output import JsonFlag, say, show, show_json
from coopbci_clients.cli.terminal.keys import scripted
from coopbci_clients.cli.ui import open_ui
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.view.cards import VERDICT_WORDS

Files = list[Path] | None


def command(
    out: Annotated[
        Path, typer.Option(metavar="PROFILE", help="A new JSON file; none is overwritten.")
    ],
    relax: Annotated[
        Files, typer.Option(metavar="F", help="A recording of relaxing. Repeat it, oldest first.")
    ] = None,
    focus: Annotated[
        Files, typer.Option(metavar="F", help="A recording of focusing. Repeat it likewise.")
    ] = None,
    source: Annotated[
        str, typer.Option(metavar="URL", help="Calibrate live. For a phone: osc://0.0.0.0:5000.")
    ] = "",
    top_up: Annotated[
        Path | None,
        typer.Option(metavar="PROFILE", help="Bring this up to date, in ten seconds."),
    ] = None,
    preset: options.Preset = None,
    settings_file: options.SettingsOption = None,
    headless: options.Headless = False,
    language: Language = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a player's profile: live from --source, or from --relax and --focus recordings."""
    use_language(language)
    if (bool(relax), bool(focus)) != (not source, not source):
        raise InputError(
            "Give either --relax FILE and --focus FILE, or else a headset, such as "
            "--source osc://0.0.0.0:5000."
        )
    if top_up and preset:
        raise InputError("A top-up keeps the decoder of its profile. Leave out --preset.")
    check_new(out, "--out")
    settings = load_settings(settings_file, decoder={"preset": preset})
    paradigm, plan = focus_paradigm(settings.decoder), settings.calibration
    channels = settings.decoder.channels
    if top_up:
        assert paradigm.top_up
        saved = load_profile(top_up)
        channels = saved.channels
        paradigm, plan = (
            replace(paradigm, fit=partial(paradigm.top_up, saved)),
            focus_paradigm(saved.settings).top_up_plan,
        )
    if relax and focus:
        blocks = read_apart(channels, relax=relax, focus=focus)
        for path, block in zip([*relax, *focus], [*blocks["relax"], *blocks["focus"]], strict=True):
            for note in block.notes:
                say(f"{path}: {note}")
        say(_("Fitting and testing."))
        profile = paradigm.fit(blocks)
    else:
        profile = _live(source, paradigm, plan, settings.display, headless)
    save_profile(profile, out)
    if as_json:
        show_json(_summary(profile, out))
    else:
        _show(profile, out)


def _live(
    url: str,
    paradigm: Paradigm[Profile],
    plan: CalibrationSettings,
    display: DisplaySettings,
    headless: bool,
) -> Profile:
    with contextlib.ExitStack() as opened:
        pipeline = opened.enter_context(
            contextlib.closing(OnlinePipeline(open_source(url), paradigm, plan))
        )
        ui = opened.enter_context(open_ui(headless=headless, fullscreen=display.fullscreen))
        announce = opened.enter_context(Announcer(sound=display.sound, speech=display.speech))
        for trouble in announce.troubles:
            say(trouble)

        unattended = not ui.has_keyboard or (pipeline.source.simulated and scripted())
        steps = (At.CALIBRATION,)
        state = first_state(
            Plan(steps=steps, hostless=steps if unattended else ()),
            SessionSettings(players=(PlayerSettings(source=url),)),
            footnote=next(iter(announce.troubles), ""),
        )
        Flow(state, ui, announce, [OneWearer(ui, lambda *_: pipeline)]).run()
        if not (pipeline.stage == "ready" and pipeline.profile):
            raise InputError("Stopped before a calibration was accepted, so nothing was saved.")
        return pipeline.profile


def _summary(profile: Profile, out: Path) -> dict[str, object]:
    return {
        "profile": str(out),
        "verdict": profile.verdict,
        "error": profile.error,
        "itr": profile.itr,
        **{name: getattr(profile, name) for name in Uncertainty._fields},
        "advice": profile.advice,
        "used": profile.used,
        "margin": profile.margin,
        "carrier": profile.carrier,
        "preset": profile.settings.preset,
        "classifier": None if profile.training else profile.settings.classifier,
        "lda": {"error": profile.lda.error, "itr": profile.lda.itr},
        "svm": {"error": profile.svm.error, "itr": profile.svm.itr},
    }


def _show(profile: Profile, out: Path) -> None:
    show(_("Verdict: {verdict}").format(verdict=_(VERDICT_WORDS[profile.verdict])))
    for line in profile.advice:
        show(_(line))
    if profile.training:
        words = _("{decoder} of {package}: {figures}")
        tested = _(figures(profile.error, profile.itr))
        show(
            words.format(
                decoder=profile.settings.preset, package=profile.training.package, figures=tested
            )
        )
    else:
        for name, model in (("LDA", profile.lda), ("SVM", profile.svm)):
            line = f"{name}: {_(figures(model.error, model.itr))}"
            show(line + " " + _("(this one plays)") if model is profile.classifier else line)
    if profile.itr_low is not None and profile.itr_high is not None:
        words = _(
            "95 % intervals: error {low:.0%} to {high:.0%}, ITR {itr_low} to {itr_high} bit/s"
        )
        rates = {"itr_low": decimal(profile.itr_low, 2), "itr_high": decimal(profile.itr_high, 2)}
        show(words.format(low=profile.error_low, high=profile.error_high, **rates))
    if profile.error_chance is not None:
        chance = _(figures(profile.error_chance, profile.itr_chance))
        show(_("Chance level: {figures}").format(figures=chance))
    show(_("Electrodes used: {electrodes}").format(electrodes=", ".join(profile.used)))
    show(_("Saved to {path}.").format(path=out))
