"""The sounds and spoken words that each change of a match calls for."""

from typing import NamedTuple

from coopbci.language import _
from coopbci_clients.view.cards import PlayerCard, spoken_to
from coopbci_clients.view.model import ViewModel
from coopbci_clients.view.tones import Sound

FOR_EVERYONE: tuple[Sound, ...] = ("near the edge", "countdown", "ending", "finished", "failed")


class SoundCue(NamedTuple):
    sound: Sound
    player_index: int
    speech: str


def new_sounds(before: ViewModel | None, model: ViewModel) -> list[SoundCue]:
    """Return what to sound on going from `before` to `model`, a stop before a start.

    Players who share a role share its cues, in the sound of the first of them. What is for
    everyone comes once, in the sound of the player whose turn it is. A display that arrives after
    the result stays quiet.
    """
    if before is None and model.phase == "result":
        return []
    same_session = before and before.session == model.session
    heard = {card.name: card for card in before.cards} if before and same_session else {}
    groups: dict[tuple[Sound, object], list[PlayerCard]] = {}
    for card in model.cards:
        earlier = heard.get(card.name)
        for sound in card.calls:
            reminded = earlier and sound == "your turn" and card.reminders > earlier.reminders
            if not earlier or sound not in earlier.calls or reminded:
                alone = sound == "signal lost" or model.phase == "lobby"
                audience = None if sound in FOR_EVERYONE else card.number if alone else card.role
                groups.setdefault((sound, audience), []).append(card)
    calls = [_call(sound, cards, model) for (sound, _), cards in groups.items()]
    if before and same_session and model.effect and model.effect != before.effect:
        calls.insert(0, SoundCue(model.effect.kind, 0, ""))
    return sorted(calls, key=lambda call: call.sound == "your turn")


def _call(sound: Sound, cards: list[PlayerCard], model: ViewModel) -> SoundCue:
    first = cards[0]
    if sound in FOR_EVERYONE:
        cued = next((card for card in model.cards if card.emphasis == "focus"), first)
        return SoundCue(sound, cued.number - 1, spoken_to("", sound))
    who = first.name if len(cards) == 1 else _("Team {name}").format(name=first.name)
    return SoundCue(sound, first.number - 1, spoken_to(who, sound))
