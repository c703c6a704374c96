"""The page that a pair takes home: one file, with their path, their score and their own alpha."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coopbci.analysis.alpha import Alpha
from coopbci.eeg import Array
from coopbci.game.views import MatchView
from coopbci.language import _, decimal, ngettext
from coopbci.messages import PlayerView
from coopbci.store.documents import replacing
from coopbci_clients.view.cards import control_of
from coopbci_clients.view.model import view_model
from coopbci_clients.web.pages import PRINT_SCRIPT, render

TAKE_HOME = "take-home.html"
CLEAR_GROWTH, SOME_GROWTH = 1.5, 1.15
WAVE_WIDTH, WAVE_HEIGHT = 300, 70


class PlayerSection(NamedTuple):
    """`waves` pairs a caption with the points of a line."""

    name: str
    words: str
    waves: tuple[tuple[str, str], ...] = ()


def write_take_home(folder: Path, view: MatchView, alpha: Sequence[Alpha | None]) -> Path:
    """Write the page of a match that has ended into its session's folder. Raises OSError.

    `alpha` has each player's, in their order.
    """
    with replacing(page := folder / TAKE_HOME) as file:
        file.write(take_home_page(view, alpha).encode())
    return page


def take_home_page(view: MatchView, alpha: Sequence[Alpha | None]) -> str:
    """It is built from the match and its own players alone, so no leaderboard comes with it."""
    from coopbci.analysis.report.saving import GENERATOR

    assert view.scene
    assert view.snapshot
    model, players = view_model(view.scene, view.snapshot), view.snapshot.players
    return render(
        TAKE_HOME,
        generator=GENERATOR,  # by which `erase` knows a file that it may delete
        names=" & ".join(player.name for player in players),
        day=date.today().isoformat(),
        model=model,
        result=_result(view, model.clock),
        playfield=view.scene.playfield,
        path=view.path,
        players=list(map(_section, players, alpha)),
        wave_size=(WAVE_WIDTH, WAVE_HEIGHT),
        script=PRINT_SCRIPT,
    )


def _result(view: MatchView, clock: str) -> str:
    assert view.scene
    assert view.snapshot
    if not view.scene.playfield.stars:
        return _("You played for {clock}.").format(clock=clock)
    points = round(view.snapshot.score)
    said = ngettext(
        "You scored {count} point out of 100.", "You scored {count} points out of 100.", points
    ).format(count=points)
    if (chance := view.scene.chance_score) is not None:
        luck = _("Tossing coins instead of thinking would score about {points}.")
        said += " " + luck.format(points=round(chance))
    return said


def _section(player: PlayerView, alpha: Alpha | None) -> PlayerSection:
    if player.kind == "key":
        return PlayerSection(
            player.name, _("You played with a key, so there are no waves to show.")
        )
    if alpha is None:
        return PlayerSection(player.name, _("We did not measure enough of your waves this time."))
    if alpha.growth >= CLEAR_GROWTH:
        said = _("When you closed your eyes, your alpha waves grew about {times} times as tall.")
    elif alpha.growth >= SOME_GROWTH:
        said = _("When you closed your eyes, your alpha waves grew a little.")
    else:
        said = _(
            "Your alpha waves did not grow when you closed your eyes. That happens to many people, "
            "because a headband sits far from where these waves are strongest."
        )
    words = [said.format(times=decimal(alpha.growth, 1))]
    if control_of(player) != "brain":
        words.append(_("In the game you played with your muscles, and not with these waves."))
    if player.kind == "simulated":
        words.append(_("These waves come from a simulation, and not from a person."))
    tallest = max(np.abs(alpha.closed).max(), np.abs(alpha.open).max())
    waves = (_("Eyes open"), alpha.open), (_("Eyes closed"), alpha.closed)
    lines = tuple((caption, _points(wave / tallest)) for caption, wave in waves)
    return PlayerSection(player.name, " ".join(words), lines)


def _points(wave: Array) -> str:
    across = np.linspace(0, WAVE_WIDTH, len(wave))
    down = WAVE_HEIGHT / 2 * (1 - 0.95 * wave)
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True))
