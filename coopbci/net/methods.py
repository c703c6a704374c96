"""The ways in which a wearer can be calibrated and decoded."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

from coopbci.decoding.calibration import fit_profile
from coopbci.decoding.cueing import Blocks
from coopbci.decoding.decoder import Decoder
from coopbci.decoding.profile import BaseProfile, Profile
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.decoding.tasks.player import TaskPlayer
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.decoding.top_up import top_up
from coopbci.eeg import Array, Decision
from coopbci.files.versioned import load_document
from coopbci.headsets.source import Status
from coopbci.messages import Intent
from coopbci.settings.decoder import DecoderSettings

P = TypeVar("P", bound=BaseProfile)


class Decodes(Protocol):
    def push(self, samples: Array) -> list[Decision]: ...


@runtime_checkable
class Adapts(Protocol):
    """A decoder that can learn from the coach's cues in play."""

    def cue(self, state: Intent | None) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Method(Generic[P]):
    """`tasks` maps each name to its prompt. In a game the first rests and the second acts.

    `fit` and `top_up` run in another process, so each is a module-level function or a partial.
    `gate` gives the reason, if there is one, why calibration has to wait.
    """

    tasks: Mapping[str, str]
    fit: Callable[[Blocks], P]
    decoder: Callable[[P], Decodes] | None = None
    top_up: Callable[[P, Blocks], P] | None = None
    gate: Callable[[Status], str] = lambda _: ""


def focus_method(settings: DecoderSettings) -> Method[Profile]:
    return Method(
        tasks={"relax": "", "focus": ""},
        fit=partial(_fit_focus, settings),
        decoder=Decoder,
        top_up=_top_up_focus,
    )


def load_for_game(path: Path) -> tuple[Method[Any], BaseProfile]:
    """Return a saved profile that can play the game, and the method that it was made by."""
    profile = load_document(path, Profile | TaskProfile, "profile for the game")
    if isinstance(profile, Profile):
        return focus_method(profile.settings), profile
    TaskPlayer(profile)  # says now, and not in the lobby, if it has more than two tasks
    fit = partial(fit_tasks, settings=profile.settings)
    return Method(tasks=dict.fromkeys(profile.tasks, ""), fit=fit, decoder=TaskPlayer), profile


def _fit_focus(settings: DecoderSettings, blocks: Blocks) -> Profile:
    return fit_profile(blocks["relax"], blocks["focus"], settings)


def _top_up_focus(profile: Profile, blocks: Blocks) -> Profile:
    return top_up(profile, blocks["relax"], blocks["focus"])
