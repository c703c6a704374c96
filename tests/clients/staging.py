"""A pure match, played by obedient people, as the messages that a display would get."""

import contextlib
import threading
from unittest import mock

from coopbci.eeg import MUSE_CHANNELS, Contact
from coopbci.files.settings import load_course
from coopbci.game import events as ev
from coopbci.game.match import Match
from coopbci.game.rules import roles_of
from coopbci.game.views import MatchView, scene_of, snapshot_of
from coopbci.messages import Condition, Refused
from coopbci.settings.game import GameSettings
from coopbci.system.hosts import LOOPBACK
from coopbci.transport.invitations import Address
from coopbci.transport.server_sockets import ServerSockets
from coopbci_clients.view.model import view_model

WORN = Condition(channels=MUSE_CHANNELS, contact=(Contact.GOOD,) * 4)


class Staged:
    def __init__(self, names=("Ada", "Ben"), *, name="main", session="s1", kinds=(), **game):
        game = GameSettings(**{"game": "trail", **game})
        self.match = Match(load_course(game), game)
        self.name, self.session = name, session
        self.conditions = dict.fromkeys(names, WORN)
        self.leaders, self.warning, roles = (), "", roles_of(game)
        for index, player in enumerate(names):
            kind = kinds[index % len(kinds)] if kinds else "headset"
            self.match.apply(
                ev.Joined(t=0, player=player, role=roles[index % len(roles)], kind=kind)
            )
        self.play(0.25)

    def command(self, action):
        self.match.apply(ev.Commanded(t=self.match.t, action=action))
        return self

    def play(self, seconds, *, silent=(), stubborn=(), until=lambda match: match.result):
        """The `silent` send nothing, and the `stubborn` always focus. Others follow their cues."""
        match = self.match
        for _ in range(round(seconds * 4)):
            for index, player in enumerate(match.members):
                if player not in silent:
                    focus = player in stubborn or match.cue_for(player) == "focus"
                    state, score = ("focus", 1.6) if focus else ("relax", -1.2)
                    score += index % 3 / 4
                    match.apply(
                        ev.DecisionEvent(t=match.t, player=player, state=state, score=score)
                    )
            match.advance(match.t + 0.25)
            if until(match):
                break
        return self

    def scene(self):
        return scene_of(self.match, self.name, self.session, self.leaders)

    def snapshot(self):
        return snapshot_of(self.match, self.name, self.session, self.conditions, self.warning)

    def messages(self):
        return [self.scene(), self.snapshot()]

    def view(self):
        view = MatchView()
        for message in self.messages():
            view.take(message)
        return view

    def model(self):
        return view_model(*self.messages())


def playing(seconds=20, names=("Ada", "Ben"), **options):
    return Staged(names, **options).command("start").play(3 + seconds)


class Broadcast:
    """A server's real sockets, which publish what they are told to and repeat the latest."""

    def __init__(self, *staged, port=0):
        self._sockets, self._lock = ServerSockets(LOOPBACK, port, None, 1), threading.Lock()
        self.address = Address(LOOPBACK, self._sockets.port)
        self.commands, self.refusal, self._latest = [], "", {}
        self._closing = threading.Event()
        for match in staged:
            self.show(match)
        self._repeater = threading.Thread(target=self._repeat)
        self._repeater.start()

    def show(self, staged):
        with self._lock:
            self._latest[staged.name] = staged.messages()
        self.publish(*self._latest[staged.name])

    def publish(self, *messages):
        with self._lock:
            for message in messages:
                self._sockets.publish(message)

    def close(self):
        if not self._closing.is_set():
            self._closing.set()
            self._repeater.join()
            self._sockets.close()

    def _repeat(self):
        while not self._closing.wait(0.2):
            with self._lock:
                for peer, command in self._sockets.receive(0):
                    if self.refusal:
                        self._sockets.send(peer, Refused(reason=self.refusal))
                    self.commands.append(command)
                for messages in self._latest.values():
                    for message in messages:
                        self._sockets.publish(message)


def broadcasting(*staged, port=0):
    return contextlib.closing(Broadcast(*staged, port=port))


def screenshot(window, paint, path):
    """Save a frame as it would go to the screen."""
    from pyglet.image import get_buffer_manager

    def save():
        with path.open("wb") as file:
            get_buffer_manager().get_color_buffer().save(path.name, file)

    with mock.patch.object(window.native, "flip", save):
        window.show(paint)
