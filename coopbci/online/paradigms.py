"""The ways in which a wearer can be calibrated and decoded."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic

from coopbci.decoding.decoders import GameDecoder, decoder_for
from coopbci.decoding.focus.calibration import fit_profile, top_up
from coopbci.decoding.focus.profile import Profile
from coopbci.decoding.profile import BaseProfile, P
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.headsets.source import Status
from coopbci.online.calibration import Blocks
from coopbci.settings.decoder import DecoderSettings
from coopbci.store.profiles import load_game_profile


@dataclass(frozen=True, kw_only=True)
class Paradigm(Generic[P]):
    """The mental tasks that a person does, and how they are fitted and decoded.

    `tasks` maps each name to its prompt. In a game the first rests and the second acts.
    `fit` and `top_up` run in another process, so each is a module-level function or a partial.
    `why_wait` gives the reason, if there is one, why calibration has to wait.
    """

    tasks: Mapping[str, str]
    fit: Callable[[Blocks], P]
    decoder: Callable[[P], GameDecoder] | None = None
    top_up: Callable[[P, Blocks], P] | None = None
    why_wait: Callable[[Status], str] = lambda _: ""


def focus_paradigm(settings: DecoderSettings) -> Paradigm[Profile]:
    return Paradigm(
        tasks={"relax": "", "focus": ""},
        fit=partial(_fit_focus, settings),
        decoder=decoder_for,
        top_up=_top_up_focus,
    )


def load_for_game(path: Path) -> tuple[Paradigm[Any], BaseProfile]:
    """Return a saved profile that can play the game, and the paradigm that it was made by."""
    profile = load_game_profile(path)
    if isinstance(profile, Profile):
        return focus_paradigm(profile.settings), profile
    decoder_for(profile)  # says now, and not in the lobby, if it has more than two tasks
    fit = partial(fit_tasks, settings=profile.settings)
    return Paradigm(tasks=dict.fromkeys(profile.tasks, ""), fit=fit, decoder=decoder_for), profile


def _fit_focus(settings: DecoderSettings, blocks: Blocks) -> Profile:
    return fit_profile(blocks["relax"], blocks["focus"], settings)


def _top_up_focus(profile: Profile, blocks: Blocks) -> Profile:
    return top_up(profile, blocks["relax"], blocks["focus"])
