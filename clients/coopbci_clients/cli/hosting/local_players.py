"""The players who are at the table now, with the node that seats them."""

import contextlib
import threading
from collections.abc import Container, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from msgspec.structs import replace

from coopbci.analysis.alpha import Alpha, alpha_of
from coopbci.decoding.profile import BaseProfile
from coopbci.errors import InputError
from coopbci.game.rules import roles_of
from coopbci.language import _
from coopbci.messages import DEFAULT_MATCH, Command, GameChoice, MatchAction, PlayerAction
from coopbci.node.node import Node
from coopbci.node.players import KEY_SOURCE, HeadsetPlayer, KeyPlayer, Player
from coopbci.online.paradigms import Paradigm, focus_paradigm, load_for_game
from coopbci.online.worker import Worker
from coopbci.settings.game import Role
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci.store.player_recordings import latest_profile
from coopbci.store.remembered import remember
from coopbci.store.sessions import Store
from coopbci.transport.invitations import Address
from coopbci_clients.cli.hosting.headsets import PLAYER_KEYS
from coopbci_clients.cli.hosting.names import Seat
from coopbci_clients.desktop.calibration.guide import CalibrationGuide
from coopbci_clients.desktop.sounds import Announcer

CONNECT_SECONDS = 20.0
POLL_SECONDS = 0.004
SIMULATED_SCHEMES = ("sim://", "file://")


def check_speed(players: Sequence[PlayerSettings], speed: float) -> None:
    sources = (player.source for player in players if player.source not in ("", KEY_SOURCE))
    if speed != 1 and not all(source.startswith(SIMULATED_SCHEMES) for source in sources):
        raise InputError("A real headset cannot be hurried. Leave out --speed, or use sim://.")


def seated(
    players: Sequence[PlayerSettings], roles: Sequence[Role], speed: float
) -> list[PlayerSettings]:
    """Give everyone a role, and each simulated person the session's pace and their own seed."""
    taken = [player.role for player in players]
    done = []
    for index, player in enumerate(players):
        taken[index] = player.role or min(roles, key=taken.count)
        source = player.source
        if source.startswith(SIMULATED_SCHEMES):
            given = dict(parse_qsl(source.partition("?")[2]))
            wanted = {"speed": speed} | ({"seed": index} if source.startswith("sim") else {})
            for key in sorted(wanted.keys() - given.keys()):
                source += f"{'&' if '?' in source else '?'}{key}={wanted[key]:g}"
        done.append(replace(player, role=taken[index], source=source))
    return done


def _earlier(seat: Seat) -> tuple[Paradigm[Any], BaseProfile] | None:
    """Somebody whose remembered profile cannot be read calibrates like anybody else."""
    if seat.returning and not seat.player.profile:
        with contextlib.suppress(InputError):
            return load_for_game(seat.returning)
    return None


class LocalPlayers:
    """Making one clears the server's match for them, and closing it aborts what is under way.

    The node has a thread of its own, so that a slow frame holds up no decision. Hold `lock` to use
    the `guides`, but never while waiting for a screen.
    """

    def __init__(
        self,
        seats: Sequence[Seat],
        settings: SessionSettings,
        server: Address,
        announce: Announcer,
        speed: float,
    ) -> None:
        players = [seat.player for seat in seats]
        check_speed(players, speed)
        self._seats = {seat.player.name: seat for seat in seats}
        self._root, self._raw_eeg = Path(settings.recording.folder), settings.recording.raw_eeg
        self.alpha: dict[str, Alpha] = {s.player.name: s.alpha for s in seats if s.alpha}
        self._noted: dict[str, object] = {}  # the blocks that each one's alpha came from
        store, worker = Store(settings.recording.folder), Worker()
        self.players: list[Player] = []
        self.guides: list[CalibrationGuide] = []
        self._keyboards: dict[str, KeyPlayer] = {}
        with contextlib.ExitStack() as failure:
            for index, one in enumerate(seated(players, roles_of(settings.game), speed)):
                if one.source == KEY_SOURCE:
                    keyboard = KeyPlayer(one, DEFAULT_MATCH, speed)
                    self._keyboards[PLAYER_KEYS[len(self._keyboards)]] = keyboard
                    self.players.append(keyboard)
                    continue
                player = HeadsetPlayer(
                    one, DEFAULT_MATCH, settings, store, unattended=False, worker=worker
                )
                failure.callback(player.close)
                self.players.append(player)
                call = partial(announce, player=index, name=one.name * (len(seats) > 1))
                key = str(index + 1) if index < 9 else "r"
                self.guides.append(
                    CalibrationGuide(
                        player.pipeline,
                        call,
                        name=one.name,
                        number=index + 1,
                        repeat_key=key,
                        brain=focus_paradigm(settings.decoder),
                        earlier=_earlier(seats[index]),
                    )
                )
            self._node = Node(server, self.players, store)
            failure.pop_all()
        game = GameChoice(settings.game.game, settings.game.level, settings.game.coach)
        self._node.link.send(Command(action="next", game=game), CONNECT_SECONDS)
        self.lock, self._closing = threading.RLock(), threading.Event()
        self._thread = ThreadPoolExecutor(1)
        self._running = self._thread.submit(self._run)

    @property
    def session(self) -> str:
        """The id of their match, once all of them have a seat in it."""
        sessions = {cue.session if (cue := player.cue) else "" for player in self.players}
        return sessions.pop() if len(sessions) == 1 else ""

    @property
    def calibrated(self) -> bool:
        return all(guide.done for guide in self.guides)

    def check(self) -> None:
        """Raise whatever has stopped the node."""
        if self._running.done():
            self._running.result()

    def order(self, action: MatchAction | PlayerAction, player: str = "") -> None:
        with self.lock:
            self._node.link.send(Command(action=action, player=player))

    def flush(self) -> None:
        """Put the recordings on the disk as they stand, for a report to read."""
        with self.lock:
            for guide in self.guides:
                if guide.pipeline.recorder:
                    guide.pipeline.recorder.flush()

    def note_alpha(self) -> None:
        """Call it often in calibration: whoever turns to jaw control loses their first blocks."""
        for guide in self.guides:
            with self.lock:
                blocks, used = guide.pipeline.blocks, getattr(guide.pipeline.profile, "used", ())
            if used and "focus" in blocks and blocks is not self._noted.get(guide.name):
                self._noted[guide.name] = blocks
                if alpha := alpha_of(blocks["relax"], blocks["focus"], used):
                    self.alpha[guide.name] = alpha

    def remember_those_who_agreed(self) -> None:
        for guide in self.guides:
            profile = guide.pipeline.profile
            if getattr(profile, "training", None) and not self._raw_eeg:
                continue  # a plug-in decoder's profile holds EEG
            if self._seats[guide.name].remember and profile and profile.verdict != "poor":
                remember(self._root, guide.name, profile)

    def staying(self) -> list[Seat]:
        """Return their seats for another turn, with the calibrations that have been accepted."""
        self.flush()
        profiles = {}
        for guide in self.guides:
            if guide.done and (recorder := guide.pipeline.recorder):
                saved = latest_profile(recorder.folder, recorder.header)
                profiles[guide.name] = str(saved or "")
        return [
            replace(
                seat,
                player=replace(seat.player, profile=profiles.get(name, seat.player.profile)),
                was=name,
                had_agreed=seat.remember,
                alpha=self.alpha.get(name),
            )
            for name, seat in self._seats.items()
        ]

    def press(self, pressed: Sequence[str], held: Container[str] | None) -> None:
        """A terminal cannot tell what is `held`, so there each press switches focus on or off."""
        for key, player in self._keyboards.items():
            toggled = player.pressed != pressed.count(key) % 2
            player.pressed = toggled if held is None else key in held

    def key_hints(self, *, holding: bool) -> dict[str, str]:
        how = _("{name}: hold {key} to focus") if holding else _("{name}: {key} switches focus")
        return {
            how.format(name=player.name, key=_(key.capitalize())): ""
            for key, player in self._keyboards.items()
        }

    def close(self) -> None:
        self._closing.set()
        self._thread.shutdown()
        self.order("abort")
        self._node.close()

    def _run(self) -> None:
        while not self._closing.wait(POLL_SECONDS):
            with self.lock:
                self._node.step(wait=False)
