"""The player node: any number of headsets on one line to the server."""

import contextlib
import selectors
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import msgspec

from coopbci import messages as msg
from coopbci.errors import InputError
from coopbci.files.sessions import Store
from coopbci.net.address import Address, parse_invitation
from coopbci.net.keys import derive, stored_seed
from coopbci.net.links import Uplink
from coopbci.net.players import HeadsetPlayer, Player
from coopbci.net.worker import Worker
from coopbci.settings.session import PlayerSettings, SessionSettings

KEY_FILE = ".player-key"
HELLO_SECONDS = 0.4
POLL_SECONDS = 0.005  # for sources that have no socket to wait on
CHORES_SECONDS = 0.025


class NodeSpec(msgspec.Struct, frozen=True, kw_only=True, tag="node"):
    """Unattended headset players, as pairs of a match's name and a player's settings.

    `simulated` marks players whose source cannot know that they are.
    """

    invitation: str
    players: tuple[tuple[str, PlayerSettings], ...]
    settings: SessionSettings
    store: Store
    simulated: bool = False


@dataclass
class _Seated:
    player: Player
    secret: str
    hello_due: float
    news: object = NotImplemented  # unlike any, so that the first hello goes at once


class Node:
    """Call `step` in a loop, until no `players` are left. `refusal` is why one has no seat yet."""

    def __init__(self, address: Address, players: Sequence[Player], store: Store) -> None:
        Path(store.root).mkdir(parents=True, exist_ok=True)
        # A session's own folder is handed around, and must not carry a key.
        seed = b"" if store.single else stored_seed(Path(store.root, KEY_FILE))
        self.link = Uplink(address)
        self.refusal = ""
        self._seated: dict[tuple[str, str], _Seated] = {}
        for index, player in enumerate(players):
            secret = derive(seed, f"{address.server_key.hex()} {player.match} {player.name}").hex()
            due = time.monotonic() + HELLO_SECONDS * index / len(players)  # spreads the load
            self._seated[player.match, player.name] = _Seated(player, secret, due)
        self._sequence = count()
        self._chores_due = 0.0
        self._selector = selectors.DefaultSelector()
        self._watch()

    @property
    def players(self) -> list[Player]:
        return [seated.player for seated in self._seated.values()]

    def step(self, *, wait: bool = True) -> None:
        """Do what there is to do. A caller with its own pace, such as a window, need not wait."""
        timeout = (POLL_SECONDS if self._polled else CHORES_SECONDS) if wait else 0.0
        if self._selector.get_map():
            for key, _ in self._selector.select(timeout):
                for seated in key.data:
                    self._run(seated)
        else:
            time.sleep(timeout)
        for seated in self._polled:
            self._run(seated)
        if (now := time.monotonic()) >= self._chores_due:
            self._chores_due = now + CHORES_SECONDS
            self._chores(now)

    def close(self) -> None:
        self._selector.close()
        for player in self.players:
            player.close()
        self.link.close()

    def _watch(self) -> None:
        by_socket: dict[int | None, list[_Seated]] = {}
        for seated in self._seated.values():
            by_socket.setdefault(seated.player.fileno(), []).append(seated)
        self._polled = by_socket.pop(None, [])
        self._selector.close()
        self._selector = selectors.DefaultSelector()
        for socket, group in by_socket.items():
            self._selector.register(socket or 0, selectors.EVENT_READ, group)

    def _run(self, seated: _Seated) -> None:
        player = seated.player
        decisions = player.step()
        if decisions and player.cue:
            made = decisions[-1]  # any before it are already in the past
            self.link.send(
                msg.Decided(
                    match=player.match,
                    player=player.name,
                    state=made.state,
                    sequence=next(self._sequence),
                    stamp=player.cue.stamp,
                    score=min(max(made.score, -1e6), 1e6),
                    threshold=player.threshold,
                )
            )

    def _chores(self, now: float) -> None:
        for message in self.link.receive():
            self._take(message)
        for seated in self._seated.values():
            if now >= seated.hello_due:
                self._run(seated)  # a silent source has to notice that it is
            elif seated.player.news == seated.news:
                continue
            player = seated.player
            hello = msg.Hello(
                match=player.match,
                player=player.name,
                secret=seated.secret,
                role=player.role,
                kind=player.kind,
                condition=player.condition(),
            )
            if self.link.send(hello):
                seated.news = player.news
            if now >= seated.hello_due:
                seated.hello_due += HELLO_SECONDS * ((now - seated.hello_due) // HELLO_SECONDS + 1)

    def _take(self, message: msg.Cue | msg.Order | msg.Refused) -> None:
        seated = self._seated.get((message.match, message.player))
        if isinstance(message, msg.Refused):
            if message.final:
                raise InputError(f"The server refused: {message.reason}")
            self.refusal = message.reason
        elif seated and isinstance(message, msg.Cue):
            self.refusal = ""
            seated.player.hear(message)
        elif seated and isinstance(message, msg.Order):
            if message.action == "leave":
                del self._seated[message.match, message.player]
                self._watch()
                seated.player.close()
            else:
                seated.player.obey(message.action)


def open_node(spec: NodeSpec) -> Node:
    address, worker = parse_invitation(spec.invitation), Worker()
    with contextlib.ExitStack() as opened:
        players = []
        for match, settings in spec.players:
            player = HeadsetPlayer(
                settings,
                match,
                spec.settings,
                spec.store,
                unattended=True,
                simulated=spec.simulated,
                worker=worker,
            )
            opened.callback(player.close)
            players.append(player)
        node = Node(address, players, spec.store)
        opened.pop_all()
    return node
