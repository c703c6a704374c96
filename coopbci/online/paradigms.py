"""The ways in which a wearer can be calibrated and decoded."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic

from coopbci.decoding.decoders import GameDecoder, GameProfile, decoder_for
from coopbci.decoding.focus.calibration import fit_profile, top_up
from coopbci.decoding.focus.method import method_for
from coopbci.decoding.focus.profile import Profile, migrated
from coopbci.decoding.gestures import PROMPTS, REST_PROMPT, GestureProfile, fit_gesture
from coopbci.decoding.profile import P
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.eeg import Gesture
from coopbci.headsets.source import Status
from coopbci.online.calibration import Blocks, is_good
from coopbci.settings.calibration import TOP_UP, CalibrationSettings
from coopbci.settings.decoder import DecoderSettings
from coopbci.store.profiles import load_game_profile

HOPELESS_MARGIN = 0.25  # in standard deviations; one of 1 is fair
GESTURE_PLAN = CalibrationSettings(seconds=10, least_seconds=10)


@dataclass(frozen=True, kw_only=True)
class Paradigm(Generic[P]):
    """The mental tasks that a person does, and how they are fitted and decoded.

    `tasks` maps each name to its prompt. In a game the first rests and the second acts.
    `fit` and `top_up` run in another process, and so does `prepare`, while the first blocks are
    cued. Each is therefore a module-level function, a method or a partial.
    `why_wait` gives the reason, if there is one, why calibration has to wait.
    """

    tasks: Mapping[str, str]
    fit: Callable[[Blocks], P]
    decoder: Callable[[P], GameDecoder] | None = None
    top_up: Callable[[P, Blocks], P] | None = None
    prepare: Callable[[], object] = int
    settled: Callable[[Sequence[P]], bool] = is_good
    plan: CalibrationSettings | None = None  # in place of the one in the settings
    top_up_plan: CalibrationSettings = TOP_UP
    why_wait: Callable[[Status], str] = lambda _: ""


def focus_paradigm(settings: DecoderSettings) -> Paradigm[Profile]:
    return Paradigm(
        tasks={"relax": "", "focus": ""},
        fit=partial(_fit_focus, settings),
        decoder=decoder_for,
        top_up=_top_up_focus,
        prepare=partial(_prepare_focus, settings),
        settled=_more_would_not_help,
        top_up_plan=method_for(settings).top_up_plan,
    )


def gesture_paradigm(gesture: Gesture) -> Paradigm[GestureProfile]:
    return Paradigm(
        tasks={"relax": REST_PROMPT, gesture: PROMPTS[gesture]},
        fit=partial(fit_gesture, gesture=gesture),
        decoder=decoder_for,
        plan=GESTURE_PLAN,
    )


def load_for_game(path: Path) -> tuple[Paradigm[Any], GameProfile]:
    """Return a saved profile that can play the game, and the paradigm that it was made by."""
    profile = load_game_profile(path)
    if isinstance(profile, Profile):
        profile = migrated(profile)
        return focus_paradigm(profile.settings), profile
    if isinstance(profile, GestureProfile):
        return gesture_paradigm(profile.settings.gesture), profile
    decoder_for(profile)  # says now, and not in the lobby, if it has more than two tasks
    fit = partial(fit_tasks, settings=profile.settings)
    return Paradigm(tasks=dict.fromkeys(profile.tasks, ""), fit=fit, decoder=decoder_for), profile


def _more_would_not_help(results: Sequence[Profile]) -> bool:
    """Stop when it is good, fair twice running, or twice running shows no sign of a difference."""
    if is_good(results) or results[-1].margin is None or len(results) < 2:
        return is_good(results)
    if all(result.verdict == "fair" for result in results[-2:]):
        return True
    return all((result.margin or 0) < HOPELESS_MARGIN for result in results[-2:])


def _prepare_focus(settings: DecoderSettings) -> None:
    """Being in this module, it has the worker import all of the fit before anybody waits for it."""
    method_for(settings).prepare()


def _fit_focus(settings: DecoderSettings, blocks: Blocks) -> Profile:
    return fit_profile(blocks["relax"], blocks["focus"], settings)


def _top_up_focus(profile: Profile, blocks: Blocks) -> Profile:
    return top_up(profile, blocks["relax"], blocks["focus"])
