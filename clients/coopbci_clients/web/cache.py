"""The latest of every match, encoded once for each language, however many browsers watch it.

Nothing is queued. A viewer is woken, and takes whatever is newest when it is ready for more.
"""

import asyncio
import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import msgspec

from coopbci import language
from coopbci.game.views import MatchView
from coopbci.language import _
from coopbci.messages import Scene, Snapshot
from coopbci_clients.view import sprites, tones
from coopbci_clients.view.cards import SPOKEN
from coopbci_clients.view.model import (
    LOST,
    WAITING,
    ViewModel,
    itr_note,
    view_model,
)
from coopbci_clients.view.scenery import scenery_of
from coopbci_clients.web.pages import page_words

LIVE_SECONDS = 0.5  # the server publishes each match more often than this
FORGET_SECONDS = 5.0  # after which a match that the server no longer publishes is dropped


def _encode(kind: str, body: object) -> str:
    return msgspec.json.encode({"type": kind, kind: body}).decode()


@dataclass(eq=False)
class Viewer:
    """One browser. `has` is what it was sent.

    With no `match`, it is shown the list of them, and with no `language`, it follows the host's.
    """

    match: str
    language: str = ""
    woken: asyncio.Event = field(default_factory=asyncio.Event)
    has: dict[str, object] = field(default_factory=dict)


class _Shown:
    """One match. Words and bytes are made only when somebody asks for them, in their language."""

    def __init__(self) -> None:
        self.view, self.heard = MatchView(), 0.0
        self._models: dict[str, tuple[ViewModel, str]] = {}
        self._scenes: dict[str, str] = {}

    def take(self, message: Scene | Snapshot, now: float) -> None:
        points = len(self.view.path)
        self.view.take(message)
        self.heard, self._models = now, {}
        if isinstance(message, Scene) or points != len(self.view.path):
            self._scenes = {}

    def model(self, code: str) -> tuple[ViewModel, str] | None:
        """Return the view model, and the same as a message."""
        if code not in self._models and self.view.scene and self.view.snapshot:
            with language.using(code):
                model = view_model(self.view.scene, self.view.snapshot)
            self._models[code] = model, _encode("model", model)
        return self._models.get(code)

    def scene_text(self, code: str) -> str:
        if code not in self._scenes and (scene := self.view.scene):
            path = [(round(x, 2), round(y, 2)) for x, y in self.view.path]
            with language.using(code):
                body = {"scenery": scenery_of(scene.playfield), "path": path}
            self._scenes[code] = _encode("scene", body)
        return self._scenes[code]


class MatchCache:
    """`phone_url` is the page's address if other machines may open it. `language` is the host's."""

    def __init__(self, phone_url: str, code: str = language.ENGLISH) -> None:
        self.language, self._phone_url = code, phone_url
        self._matches: dict[str, _Shown] = {}
        self._viewers: dict[str, set[Viewer]] = {}
        self._beats, self._trouble = 0, ""
        self._statuses: dict[str, str] = {}
        self._listings: dict[str, str] = {}
        self.beat(0.0, connected=False)

    def speak(self, code: str) -> None:
        self.language = code

    def take(self, messages: Iterable[Scene | Snapshot], now: float) -> None:
        for message in messages:
            if message.match not in self._matches:
                self._matches[message.match], self._listings = _Shown(), {}
            self._matches[message.match].take(message, now)
            for viewer in self._viewers.get(message.match, ()):
                viewer.woken.set()

    def beat(self, now: float, *, connected: bool, forget: bool = True) -> None:
        """Tell every viewer how the server is. A page that hears nothing reconnects."""
        if connected and forget:  # a replay that is paused sends nothing
            self._matches = {
                name: shown
                for name, shown in self._matches.items()
                if now - shown.heard < FORGET_SECONDS
            }
        self._trouble = "" if connected else LOST if self._matches else WAITING
        self._beats, self._statuses, self._listings = self._beats + 1, {}, {}
        for match, viewers in self._viewers.items():
            shown = self._matches.get(match)
            # Waking a whole hall at once would hold up its decisions, so where a match is being
            # published, the beat goes along with its next snapshot.
            if not (connected and shown and now - shown.heard < LIVE_SECONDS):
                for viewer in viewers:
                    viewer.woken.set()

    def sessions(self) -> list[str]:
        return [shown.view.scene.session for shown in self._matches.values() if shown.view.scene]

    def admit(self, match: str, code: str = "") -> Viewer:
        viewer = Viewer(match, code)
        self._viewers.setdefault(match, set()).add(viewer)
        viewer.woken.set()
        return viewer

    def dismiss(self, viewer: Viewer) -> None:
        self._viewers[viewer.match].discard(viewer)
        if not self._viewers[viewer.match]:
            del self._viewers[viewer.match]

    def news(self, viewer: Viewer) -> Iterator[str]:
        """Yield what `viewer` lacks. A newcomer lacks the whole picture."""
        code = viewer.language or self.language
        if _lacks(viewer, "welcome", code):
            yield _welcome(self._phone_url, code)
        shown = self._matches.get(viewer.match)
        if shown and (model := shown.model(code)):
            if _lacks(viewer, "scene", shown.view.scene):
                yield shown.scene_text(code)
            if _lacks(viewer, "model", model[1]):
                yield model[1]
        if _lacks(viewer, "beat", self._beats):
            yield self._status(code)
            if not viewer.match:
                yield self._list(code)
            elif not shown:
                viewer.has.pop("model", None)
                yield _encode("absent", viewer.match)

    def _status(self, code: str) -> str:
        if code not in self._statuses:
            with language.using(code):
                status = {"trouble": _(self._trouble), "matches": len(self._matches)}
            self._statuses[code] = _encode("status", status)
        return self._statuses[code]

    def _list(self, code: str) -> str:
        if code not in self._listings:
            models = {name: shown.model(code) for name, shown in sorted(self._matches.items())}
            rows = [_listed(name, model[0]) for name, model in models.items() if model]
            self._listings[code] = _encode("matches", [r for r in rows if r["players"]] or rows)
        return self._listings[code]


def _listed(match: str, model: ViewModel) -> dict[str, object]:
    return {
        "match": match,
        "headline": model.headline,
        "clock": model.clock,
        "mode": model.mode,
        "players": [card.name for card in model.cards],
    }


@functools.cache
def _welcome(phone_url: str, code: str) -> str:
    with language.using(code):
        welcome = {
            "language": code,
            "words": page_words(code),
            "itr_note": itr_note(),
            "phone_url": phone_url,
            "art": {
                "sprites": sprites.SPRITES,
                "backdrop": sprites.BACKDROP,
                "tile": sprites.TILE,
                "sky": sprites.SKY,
                "night": sprites.NIGHT,
                "cream": sprites.CREAM,
                "path": sprites.GOLD,
            },
            **tones.for_the_page(),
            "spoken": {sound: _(words) for sound, words in SPOKEN.items()},
        }
    return _encode("welcome", welcome)


def _lacks(viewer: Viewer, part: str, latest: object) -> bool:
    lacks = viewer.has.get(part) != latest
    viewer.has[part] = latest
    return lacks
