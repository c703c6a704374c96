"""The player node: any number of headsets on one line to the server."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path

from coopbci import messages as msg
from coopbci.eeg import Decision
from coopbci.errors import InputError
from coopbci.node.players import Player, step_players
from coopbci.node.polling import SourcePoller
from coopbci.store.sessions import Store
from coopbci.transport.invitations import Address, derive, stored_seed
from coopbci.transport.links import ControlLink

KEY_FILE = ".player-key"
HELLO_SECONDS = 0.5
HELLOS_AT_ONCE = 5  # more would hold up a decision, and fewer would wake the network more often
HOUSEKEEPING_SECONDS = 0.025
# Beyond this many players, a node works in rounds. Windows that are decoded together, from warm
# caches, cost half as much as those that are each woken for. Longer rounds would save no more.
CROWD, CROWD_ROUND_SECONDS = 32, 0.008
PLAYERS_AT_ONCE = 16  # so that seats are kept even while a whole hall starts its decoders
SLOW_CLOCK = 0.99  # a stamp must never run ahead of the server's clock

logger = logging.getLogger(__name__)


@dataclass(eq=False)
class _PlayerLink:
    player: Player
    secret: str
    hello_due: float
    cued_at: float = 0.0
    decided: bool = False  # since the last hello
    news: object = NotImplemented  # unlike any, so that the first hello goes at once


class Node:
    """Keeps its players' seats and sends their decisions. Call `step` in a loop."""

    def __init__(self, address: Address, players: Sequence[Player], store: Store) -> None:
        seed = b""  # a session's own folder is handed around, and must not carry a key
        if not store.single:
            store.prepare()
            seed = stored_seed(Path(store.root, KEY_FILE))
        self.link = ControlLink(address)
        self._seated: dict[tuple[str, str], _PlayerLink] = {}
        for index, player in enumerate(players):
            secret = derive(seed, f"{address.server_key.hex()} {player.match} {player.name}").hex()
            due = time.monotonic() + HELLO_SECONDS * (index - index % HELLOS_AT_ONCE) / len(players)
            self._seated[player.match, player.name] = _PlayerLink(player, secret, due)
        self._sequence = count()
        self._housekeeping_due = self._stepped = 0.0
        self._poller = SourcePoller({one: one.player.fileno() for one in self._seated.values()})

    def step(self) -> None:
        """Wait a moment for something to do, and do it."""
        if len(self._seated) > CROWD:
            time.sleep(max(self._stepped + CROWD_ROUND_SECONDS - time.monotonic(), 0))
        ready = self._poller.wait(HOUSEKEEPING_SECONDS)
        self._stepped = time.monotonic()
        for start in range(0, len(ready), PLAYERS_AT_ONCE):
            batch = ready[start : start + PLAYERS_AT_ONCE]
            self._run([seated for seated in batch if not seated.player.gone])
            self._housekeeping()
        if not ready:
            self._housekeeping()

    def close(self) -> None:
        """Close the line, and leave the players' headsets open."""
        self._poller.close()
        self.link.close()

    def _run(self, ready: Sequence[_PlayerLink]) -> None:
        """Step these players. Every decision is on its way before anything is written down."""
        made = step_players([seated.player for seated in ready])
        deciding = [(seated, some) for seated, some in zip(ready, made, strict=True) if some]
        for seated, decisions in deciding:
            if cue := seated.player.cue:
                self._send(seated, cue, decisions)
        for seated, _ in deciding:
            seated.decided = True
            self._poller.skip_for(seated, seated.player.seconds_to_next)
            seated.player.store()

    def _send(self, seated: _PlayerLink, cue: msg.Cue, decisions: list[Decision]) -> None:
        player = seated.player
        # Or the wait for the next cue would use up half of the time that a decision may take.
        stamp = cue.stamp + min(SLOW_CLOCK * (time.monotonic() - seated.cued_at), HELLO_SECONDS)
        for made in decisions:
            self.link.send(
                msg.DecisionMessage(
                    match=player.match,
                    player=player.name,
                    state=made.state,
                    sequence=next(self._sequence),
                    stamp=stamp,
                    score=min(max(made.score, -1e6), 1e6),
                    threshold=player.threshold,
                )
            )

    def _housekeeping(self) -> None:
        if (now := time.monotonic()) < self._housekeeping_due:
            return
        some = islice(self._seated.values(), CROWD)
        hurried = any(one.player.signal_t is not None for one in some)
        self._housekeeping_due = now if hurried else now + HOUSEKEEPING_SECONDS
        for message in self.link.receive():
            self._take(message)
        due = [
            seated
            for seated in self._seated.values()
            if now >= seated.hello_due or seated.player.news != seated.news
        ]
        if silent := [seated for seated in due if not seated.decided]:
            self._run(silent)  # a silent source has to notice that it is
        for seated in due:
            player, seated.decided = seated.player, False
            hello = msg.Hello(
                match=player.match,
                player=player.name,
                id=player.entrant.id,
                t=player.signal_t,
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
            self._take_refusal(message, seated)
        elif seated and isinstance(message, msg.Cue):
            seated.player.refusal = ""
            if seated.player.catch_up(message):
                self._run([seated])  # what has come so far belongs to the cue before
            seated.player.hear(message)
            seated.cued_at = time.monotonic()
        elif seated and isinstance(message, msg.Order):
            if message.action == "leave":
                self._let_go(seated)
                return
            if message.action == "accept":
                seated.player.apply("take newcomer")
            seated.player.apply(message.action)

    def _take_refusal(self, refused: msg.Refused, seated: _PlayerLink | None) -> None:
        if refused.final and (len(self._seated) == 1 if seated else not refused.player):
            raise InputError(f"The server refused: {refused.reason}")
        if seated and refused.reason != seated.player.refusal:
            logger.warning("The server refused a player (final: %s)", refused.final)
            seated.player.refusal = refused.reason
        if seated and refused.final:
            self._let_go(seated)

    def _let_go(self, seated: _PlayerLink) -> None:
        del self._seated[seated.player.match, seated.player.name]
        self._poller.close()
        self._poller = SourcePoller({one: one.player.fileno() for one in self._seated.values()})
        seated.player.close()
