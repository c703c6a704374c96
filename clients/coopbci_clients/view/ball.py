"""The ball as it is drawn: its face, its arrows, and what bursts around it."""

import msgspec

from coopbci.language import _
from coopbci.messages import Effect, EffectKind, Playfield, Snapshot
from coopbci.settings.game import Role
from coopbci_clients.view.scenery import INKS, Layer, unit_of
from coopbci_clients.view.sprites import CORAL, CREAM, GOLD, MINT, SIGHT, colour_of_player

BURSTS: dict[EffectKind, tuple[str, str, float]] = {  # a colour, the ball's mood, and a size
    "scored": (MINT, "happy", 1.2),
    "prize": (GOLD, "happy", 1.9),
    "mistake": (CORAL, "dizzy", 0.7),
}


class Arrow(msgspec.Struct, frozen=True, kw_only=True):
    """How `role` acts next: it moves towards `degrees`, or if `spin` is ±1, turns that way."""

    role: Role
    degrees: float
    spin: int = 0
    acting: bool
    player: int = 0  # the number of the first who has the role; 0 for the computer


class Burst(msgspec.Struct, frozen=True, kw_only=True):
    """An effect as it is drawn: `layers` grow and fade, and meanwhile the `ball` pulls a face."""

    number: int
    x: float
    y: float
    text: str
    colour: str
    layers: tuple[Layer, ...]
    ball: tuple[Layer, ...]


def arrow_of(role: Role, snapshot: Snapshot) -> Arrow:
    way = snapshot.directions.get(role, 1)
    degrees = {"x": 90 - 90 * way, "y": 90 * way}.get(role, round(snapshot.heading, 2))
    player = next((n for n, one in enumerate(snapshot.players, 1) if one.role == role), 0)
    return Arrow(
        role=role,
        degrees=degrees,
        spin=way * (role == "turn"),
        acting=role in snapshot.acting,
        player=player,
    )


def ball_of(playfield: Playfield, arrows: tuple[Arrow, ...], mood: str) -> tuple[Layer, ...]:
    """It shines in the colour of whoever moves it, and looks where it is heading."""
    acting = [colour_of_player(arrow.player) for arrow in arrows if arrow.acting]
    if playfield.look == "balloon":
        return *(Layer("flame") for _ in acting), Layer("balloon"), Layer(f"{mood} balloon")
    colour = acting[0] if len(acting) == 1 else CREAM
    layers, heading = [Layer("halo", colour, opacity=1 if acting else 0.4)], None
    for index, arrow in enumerate(arrows):
        own, name = colour_of_player(arrow.player), ("ahead", "left", "right")[arrow.spin]
        layers.append(Layer(name, own if arrow.acting else INKS["guide"], index))
        if arrow.spin:
            heading = index
        if arrow.spin and playfield.sight:
            layers.append(Layer("sight", own, index, playfield.sight / unit_of(playfield) / SIGHT))
    return *layers, Layer("ball", colour), Layer(f"{mood} ball", follows=heading)


def burst_of(
    effect: Effect, playfield: Playfield, arrows: tuple[Arrow, ...], ring: tuple[Layer, ...]
) -> Burst:
    colour, mood, size = BURSTS.get(effect.kind, (CREAM, "awake", 0))
    sparks = (Layer("sparks", colour, scale=size),) if size else ()
    return Burst(
        number=effect.number,
        x=effect.x,
        y=effect.y,
        text=_(effect.text),
        colour=colour,
        layers=(Layer("ring", colour, scale=size or 0.8), *sparks),
        ball=ball_of(playfield, arrows, mood) + ring,
    )
