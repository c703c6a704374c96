"""A node in a process of its own, which the program that started it directs and watches."""

import time

import msgspec
from msgspec.structs import replace

from coopbci.messages import Command
from coopbci.node.headbands import open_headbands
from coopbci.node.node import Node
from coopbci.node.orders import KEY_SOURCE, Entrant, NodeReport, Order, Seating
from coopbci.node.players import HeadsetPlayer, KeyPlayer, Player
from coopbci.online.wearer import Signal, WearerState
from coopbci.online.worker import Worker
from coopbci.settings.session import SessionSettings
from coopbci.store.sessions import Store
from coopbci.transport.invitations import parse_invitation

CONNECT_SECONDS = 20.0
BUSY_SECONDS, CALM_SECONDS = 0.05, 0.25  # between reports, in calibration and in play
SECONDS_FOR_EACH = 0.02  # in a hall, reports must not take time from decisions
MAX_DRAWN = 4


class NodeSpec(msgspec.Struct, frozen=True, kw_only=True):
    """How to run a node, and whom to seat at first. If it is `drawn`, its reports carry signals."""

    invitation: str
    settings: SessionSettings
    store: Store
    entrants: tuple[Entrant, ...] = ()
    speed: float = 1.0
    drawn: bool = False
    headbands: tuple[str, ...] = ()  # the sources of an exhibit
    cores: int = 0  # that a crowd may use, or 0 for all


class DirectedNode:
    """A node that follows orders, and reports back. Call `step` in a loop."""

    def __init__(self, spec: NodeSpec) -> None:
        self._spec, self._worker = spec, Worker()
        self._players: list[Player] = []
        self._headbands = open_headbands(spec.headbands)
        self._orders, self._reported, self._looked, self._told = 0, 0.0, 0.0, object()
        self._blocks: dict[int, object] = {}  # those of each player that were sent last
        self.node = Node(parse_invitation(spec.invitation), [], spec.store)

    def step(self) -> None:
        self.node.step()
        for place, headband in enumerate(self._headbands):
            if all(one.gone or one.entrant.headband != place for one in self._players):
                headband.listen()

    def send(self, order: Order | Seating) -> None:
        self._orders, self._reported, self._looked = self._orders + 1, 0.0, 0.0
        if isinstance(order, Order):
            self._players[order.index].apply(order.order)
        else:
            self._seat(order)

    def receive(self) -> list[NodeReport]:
        """Return a report, if one is due."""
        now, for_all = time.monotonic(), SECONDS_FOR_EACH * len(self._players)
        if now - self._looked < max(BUSY_SECONDS, for_all / 4):
            return []
        stages = [(one.stage, one.cue and one.cue.phase) for one in self._players]
        self._looked, news = now, (stages, [headband.wearing for headband in self._headbands])
        calm = news == self._told and all(stage == "ready" for stage, _ in stages)
        if calm and now - self._reported < max(CALM_SECONDS, for_all):
            return []
        self._reported, self._told = now, news
        return [self._report()]

    def close(self) -> None:
        self.node.close()
        for player in self._players:
            player.close()
        for headband in self._headbands:
            headband.source.close()

    def _seat(self, seating: Seating) -> None:
        """The line to the server is new, since that has sent the last one's players away."""
        wanted = {(one.key, one.player.source) for one in seating.entrants if one.key}
        staying = {}
        for player in self._players:
            who = player.entrant.key, player.entrant.player.source
            if who in wanted and not player.gone:
                staying[who] = player
            else:
                player.close()
        self._players, self._blocks = [], {}
        for entrant in seating.entrants:
            stays = staying.get((entrant.key, entrant.player.source))
            player = stays or self._new(entrant, seating)
            player.reseat(entrant, raw_eeg=seating.raw_eeg)
            self._players.append(player)
        self.node.close()
        self.node = Node(self.node.link.address, self._players, self._spec.store)
        if seating.game:
            anew = Command(
                action="next",
                game=seating.game,
                raw_eeg=seating.raw_eeg,
                condition=seating.condition,
            )
            self.node.link.send(anew, CONNECT_SECONDS)

    def _new(self, entrant: Entrant, seating: Seating) -> Player:
        if entrant.player.source == KEY_SOURCE:
            return KeyPlayer(entrant, self._spec.speed)
        settings = self._spec.settings.under(seating.condition)
        headband = None if entrant.headband is None else self._headbands[entrant.headband]
        return HeadsetPlayer(entrant, settings, self._spec.store, self._worker, headband)

    def _report(self) -> NodeReport:
        return NodeReport(
            wearers=tuple(self._state(player) for player in self._players),
            connected=self.node.link.connected,
            orders=self._orders,
            signals=self._signals(),
            headbands=tuple(headband.state() for headband in self._headbands),
        )

    def _state(self, player: Player) -> WearerState:
        if player.gone:
            return WearerState(gone=True, refusal=player.refusal)
        return replace(player.state(), cue=player.cue, refusal=player.refusal)

    def _signals(self) -> dict[int, Signal]:
        """The blocks of a calibration are sent once, and the last seconds only to be drawn."""
        signals = {}
        for index, player in enumerate(self._players):
            if not isinstance(player, HeadsetPlayer) or player.gone:
                continue
            if player.stage not in ("review", "ready"):
                if self._spec.drawn and len(self._players) <= MAX_DRAWN:
                    signals[index] = player.wearer.signal()
            elif player.pipeline.blocks is not self._blocks.get(index):
                signals[index], self._blocks[index] = player.wearer.signal(), player.pipeline.blocks
        return signals
