"""What one loudspeaker sounds for a whole match."""

from typing import NamedTuple

from coopbci_clients.board.captions import Board
from coopbci_clients.board.cards import SPOKEN, Card
from coopbci_clients.board.tones import Sound

FOR_EVERYONE: tuple[Sound, ...] = ("near the edge", "finished", "failed")


class Call(NamedTuple):
    sound: Sound
    player_index: int
    speech: str


def new_calls(before: Board | None, board: Board) -> list[Call]:
    """Return what to sound on going from `before` to `board`, a stop before a start.

    Players who share a role share its cues, in the sound of the first of them. What is for
    everyone comes once, in the sound of the player whose turn it is. A display that arrives after
    the result stays quiet.
    """
    if before is None and board.phase == "result":
        return []
    same_session = before and before.session == board.session
    heard = {card.name: card.calls for card in before.cards} if before and same_session else {}
    groups: dict[tuple[Sound, object], list[Card]] = {}
    for card in board.cards:
        for sound in card.calls:
            if sound not in heard.get(card.name, ()):
                alone = sound == "signal lost" or board.phase == "lobby"
                audience = None if sound in FOR_EVERYONE else card.number if alone else card.role
                groups.setdefault((sound, audience), []).append(card)
    calls = [_call(sound, cards, board) for (sound, _), cards in groups.items()]
    return sorted(calls, key=lambda call: call.sound == "your turn")


def _call(sound: Sound, cards: list[Card], board: Board) -> Call:
    first = cards[0]
    if sound in FOR_EVERYONE:
        cued = next((card for card in board.cards if card.mood == "focus"), first)
        return Call(sound, cued.number - 1, SPOKEN[sound])
    who = first.name if len(cards) == 1 else f"Team {first.name}"
    return Call(sound, first.number - 1, f"{who}, {SPOKEN[sound]}")
