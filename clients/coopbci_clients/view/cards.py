"""One player, in words."""

import math
import random
import re
from typing import Literal

import msgspec

from coopbci.decoding.gestures import PROMPTS, REST_PROMPT
from coopbci.eeg import Contact, Control, Verdict
from coopbci.hosting.guidance import VERDICTS
from coopbci.hosting.steps.preparing import ROLES
from coopbci.language import N_, _, decimal
from coopbci.messages import PlayerKind, PlayerView, Snapshot, Stage
from coopbci.online.calibration import focus_task
from coopbci.settings.game import Role
from coopbci_clients.view.scenery import Layer, head_of
from coopbci_clients.view.sprites import colour_of_player
from coopbci_clients.view.tones import Sound

Emphasis = Literal["plain", "focus", "relax", "good", "bad"]
Grade = Literal["good", "fair", "bad"]

MARKS = "◆★■♥♣"  # with four colours, twenty players differ
SUM_SECONDS = 6
LONGEST_NAME = 14
COUNTED_SECONDS = 3  # of a countdown, which its sound takes
KINDS: dict[PlayerKind, str] = {"headset": "", "simulated": N_("simulated"), "key": N_("keyboard")}
CONTROLS: dict[Control, str] = {"brain": "", "jaw": N_("jaw control"), "blink": N_("blink control")}
STAGES: dict[Stage, tuple[str, str]] = {
    "waiting": (N_("NO SIGNAL"), N_("Waiting for the headset")),
    "checking": (N_("CHECKING"), N_("Checking the electrodes")),
    "calibrating": (N_("GET READY"), N_("Calibrating")),
    "fitting": (N_("WAIT"), N_("Working out the result")),
    "review": (N_("REVIEW"), N_("Accept the calibration, or repeat it")),
    "ready": (N_("READY"), ""),
}
VERDICT_WORDS: dict[Verdict, str] = {"good": N_("good"), "fair": N_("fair"), "poor": N_("poor")}
CONTACT_WORDS = {
    Contact.GOOD: N_("good"),
    Contact.MAINS: N_("mains"),
    Contact.LOOSE: N_("loose"),
    Contact.FLAT: N_("flat"),
    Contact.RAILED: N_("railed"),
    Contact.REPEATING: N_("repeating"),
    Contact.OFF: N_("off"),
}
STATES = {"focus": N_("Reads as focus"), "relax": N_("Reads as relax"), "unknown": N_("Unclear")}
CUES = {"focus": N_("FOCUS"), "relax": N_("RELAX")}
SPOKEN: dict[Sound, str] = {
    "your turn": N_("Focus"),
    "stop": N_("Relax"),
    "near the edge": N_("Near the edge"),
    "signal lost": N_("Signal lost"),
    "ending": N_("Ten seconds left"),
    "finished": N_("Finished, well done"),
    "failed": N_("The match is over"),
}


class PlayerCard(msgspec.Struct, frozen=True, kw_only=True):
    """One player as a display shows them. Their `number` gives their colour, `mark` and tones.

    `word` is the cue, or what stands in its place.
    The bar is filled to `level`, from 0 to 1. It is a meter with a mark at `threshold`, or, where
    that is None, the progress of a calibration. `figure` is the ITR, or that progress. `calls` are
    the sounds that hold now: a display plays those that the card before did not have.
    Their alpha lights the `head` by `glow`, from 0 to 1. Once the match is over, `waves` has its
    height with eyes shut and open, of which the greater is 1.
    """

    name: str
    number: int
    mark: str
    role: Role
    about: str
    word: str
    emphasis: Emphasis
    status: str
    level: float
    threshold: float | None
    focused: bool
    figure: str
    contact: tuple[tuple[str, Grade], ...]
    calls: tuple[Sound, ...]
    colour: str
    head: tuple[Layer, ...]
    glow: float
    waves: tuple[float, float] | None
    shows_meter: bool
    shows_contact: bool
    reminders: int  # when it rises, the call to focus is played again


def card_of(player: PlayerView, number: int, snapshot: Snapshot) -> PlayerCard:
    condition = player.condition
    lost = _lost(player, snapshot)
    word, emphasis, status = _words(player, snapshot, lost)
    metered = condition.stage == "ready" and not player.missing
    unmetered = condition.progress if condition.stage == "calibrating" else 0.0
    about = ROLES[player.role], KINDS[player.kind], CONTROLS[control_of(player)]
    colour, done = colour_of_player(number), snapshot.phase == "result"
    return PlayerCard(
        name=player.name,
        number=number,
        mark=mark_of(number),
        role=player.role,
        about=" · ".join(_(words) for words in about if words),
        word=word,
        emphasis=emphasis,
        status=status,
        level=logistic(player.score) if metered else round(unmetered, 3),
        threshold=logistic(player.threshold) if metered else None,
        focused=player.state == "focus",
        figure=_figure(player, snapshot),
        contact=tuple(zip(condition.channels, map(_grade, condition.contact), strict=False)),
        calls=_calls(player, snapshot, lost),
        colour=colour,
        head=head_of(colour, _mood(emphasis, snapshot)),
        glow=condition.alpha.glow if condition.alpha and not lost else 0.0,
        waves=_waves(player) if done else None,
        shows_meter=not done and (metered or condition.stage == "calibrating"),
        shows_contact=snapshot.phase == "lobby"
        or not (done or set(condition.contact) == {Contact.GOOD}),
        reminders=player.reminders,
    )


def _mood(emphasis: Emphasis, snapshot: Snapshot) -> str:
    if snapshot.outcome == "finished":
        return "happy"
    return {"relax": "asleep", "bad": "dizzy"}.get(emphasis, "awake")


def _waves(player: PlayerView) -> tuple[float, float] | None:
    """Those who play with their muscles were never asked to shut their eyes."""
    alpha = player.condition.alpha
    if not (alpha and alpha.shut and alpha.open and control_of(player) == "brain"):
        return None
    tallest = max(alpha.shut, alpha.open)
    return round(alpha.shut / tallest, 2), round(alpha.open / tallest, 2)


def short_name(name: str) -> str:
    """Leave room for the sentence around a long name. The player's card has all of it."""
    if len(name) > LONGEST_NAME:
        name = re.split(r"(?<=\w\w)[ -]", name)[0]
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


def mark_of(number: int) -> str:
    """Return the shape that goes with a player's colour, on every screen."""
    return MARKS[(number - 1) % len(MARKS)]


def spoken_to(name: str, sound: Sound) -> str:
    """Return what the voice says with a sound: the name, if there is one, and then the cue."""
    if sound not in SPOKEN:
        return ""
    return f"{name}. {_(SPOKEN[sound])}" if name else _(SPOKEN[sound])


def format_itr(itr: float | None) -> str:
    return "–" if itr is None else decimal(itr, 2)


def control_of(player: PlayerView) -> Control:
    return player.condition.calibration.control if player.condition.calibration else "brain"


def _figure(player: PlayerView, snapshot: Snapshot) -> str:
    if player.condition.stage == "calibrating":
        return _("{progress:.0%} done").format(progress=player.condition.progress)
    return (
        ""
        if snapshot.phase == "lobby" or control_of(player) != "brain"
        else f"{format_itr(player.itr)} bit/s"
    )


def logistic(score: float) -> float:
    return round(0.5 + math.tanh(score / 2) / 2, 3)


def _grade(contact: Contact) -> Grade:
    return "good" if contact == Contact.GOOD else "fair" if contact.usable else "bad"


def _lost(player: PlayerView, snapshot: Snapshot) -> bool:
    condition = player.condition
    if snapshot.phase == "result" or condition.stage not in ("calibrating", "ready"):
        return False
    no_contact = bool(condition.contact) and not any(c.usable for c in condition.contact)
    silent = player.missing and condition.stage == "ready" and snapshot.phase != "lobby"
    return silent or no_contact or not condition.live


def _cue(player: PlayerView, snapshot: Snapshot) -> str:
    if player.condition.stage != "ready":
        return player.condition.cue
    return "" if snapshot.phase == "playing" and not snapshot.coaching else player.cue or ""


def _sum_to_do(player: PlayerView, snapshot: Snapshot) -> str:
    """Every display gives a player the same one, and a new one every few seconds."""
    if snapshot.phase not in ("countdown", "playing") or player.state == "unknown":
        return ""
    if player.kind == "key":
        return ""
    if (control := control_of(player)) != "brain":
        return _(PROMPTS[control] if _cue(player, snapshot) == "focus" else REST_PROMPT)
    turn = f"{snapshot.session} {player.name} {snapshot.seconds // SUM_SECONDS}"
    task = _(focus_task(random.Random(turn)))
    return _("For later: {task}").format(task=task) if _cue(player, snapshot) == "relax" else task


def _words(player: PlayerView, snapshot: Snapshot, lost: bool) -> tuple[str, Emphasis, str]:
    condition, cue = player.condition, _cue(player, snapshot)
    advice = _(condition.advice)
    advice = advice[:1].upper() + advice[1:]
    if lost:
        return _("NO SIGNAL"), "bad", advice or _("Nothing is arriving")
    word, status = map(_, STAGES[condition.stage])
    if condition.stage == "ready":
        status = _(STATES[player.state])
    if condition.calibration and (condition.stage == "review" or not player.cue):
        status = _(VERDICTS[condition.calibration.verdict])
    if snapshot.phase == "result":
        if condition.control_lost:
            status = _("Control had slipped. A quick check comes first next time.")
        return _("DONE"), "plain", status if condition.control_lost else ""
    status = advice or _(condition.prompt) or _sum_to_do(player, snapshot) or status
    if cue in CUES:
        return _(CUES[cue]), "focus" if cue == "focus" else "relax", status
    if snapshot.phase == "playing" and condition.stage == "ready":
        return _("YOU CHOOSE"), "plain", status
    return word, "good" if condition.stage == "ready" else "plain", status


def _calls(player: PlayerView, snapshot: Snapshot, lost: bool) -> tuple[Sound, ...]:
    if snapshot.outcome:
        return ("finished" if snapshot.outcome == "finished" else "failed",)
    if lost:
        return ("signal lost",)
    cue = _cue(player, snapshot)
    playing = snapshot.phase == "playing"
    holding: dict[Sound, bool] = {
        "your turn": cue == "focus",
        "stop": cue == "relax",
        "near the edge": playing and snapshot.near_edge,
        "countdown": snapshot.countdown == COUNTED_SECONDS,
        "ending": snapshot.ending,
    }
    return tuple(sound for sound, holds in holding.items() if holds)
