"""The latest of every match, encoded once however many browsers watch it.

Nothing is queued. A viewer is woken, and takes whatever is newest when it is ready for more.
"""

import asyncio
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import msgspec

from coopbci.game.views import MatchView, playfield_of
from coopbci.messages import Scene, Snapshot
from coopbci_clients.view import tones
from coopbci_clients.view.cards import SPOKEN
from coopbci_clients.view.model import ITR_NOTE, LOST, WAITING, ViewModel, view_model

FORGET_SECONDS = 5.0  # after which a match that the server no longer publishes is dropped


def _encode(kind: str, body: object) -> str:
    return msgspec.json.encode({"type": kind, kind: body}).decode()


@dataclass(eq=False)
class Viewer:
    """One browser. With no `match`, it is shown the list of them. `has` is what it was sent."""

    match: str
    woken: asyncio.Event = field(default_factory=asyncio.Event)
    has: dict[str, object] = field(default_factory=dict)


class _Shown:
    """One match. Words and bytes are made only when somebody asks for them."""

    def __init__(self) -> None:
        self.view, self.heard = MatchView(), 0.0
        self._model: ViewModel | None = None
        self._model_text = self._scene_text = ""

    def take(self, message: Scene | Snapshot, now: float) -> None:
        points = len(self.view.path)
        self.view.take(message)
        self.heard, self._model, self._model_text = now, None, ""
        if isinstance(message, Scene) or points != len(self.view.path):
            self._scene_text = ""

    def model(self) -> ViewModel | None:
        if self._model is None and self.view.scene and self.view.snapshot:
            self._model = view_model(self.view.scene, self.view.snapshot)
        return self._model

    def model_text(self) -> str:
        self._model_text = self._model_text or _encode("model", self.model())
        return self._model_text

    def scene_text(self) -> str:
        if not self._scene_text and (scene := self.view.scene):
            path = [(round(x, 2), round(y, 2)) for x, y in self.view.path]
            self._scene_text = _encode("scene", {"playfield": playfield_of(scene), "path": path})
        return self._scene_text


class MatchCache:
    """`phone_url` is the page's address if other machines may open it."""

    def __init__(self, phone_url: str) -> None:
        self._matches: dict[str, _Shown] = {}
        self._viewers: dict[str, set[Viewer]] = {}
        self._beats, self._status, self._listing = 0, "", ""
        self._welcome = _encode(
            "welcome",
            {
                "itr_note": ITR_NOTE,
                "phone_url": phone_url,
                "tunes": tones.TUNES,
                "pitches": tones.PITCHES_HZ,
                "timbres": tones.TIMBRES,
                "spoken": SPOKEN,
                "hum": {"semitones": tones.HUM_SEMITONES, "loudness": tones.HUM_LOUDNESS},
            },
        )
        self.beat(0.0, connected=False)

    def take(self, messages: Iterable[Scene | Snapshot], now: float) -> None:
        for message in messages:
            if message.match not in self._matches:
                self._matches[message.match], self._listing = _Shown(), ""
            self._matches[message.match].take(message, now)
            for viewer in self._viewers.get(message.match, ()):
                viewer.woken.set()

    def beat(self, now: float, *, connected: bool) -> None:
        """Tell every viewer how the server is. A page that hears no beat reconnects."""
        if connected:
            self._matches = {
                name: shown
                for name, shown in self._matches.items()
                if now - shown.heard < FORGET_SECONDS
            }
        trouble = "" if connected else LOST if self._matches else WAITING
        self._status = _encode("status", {"trouble": trouble, "matches": len(self._matches)})
        self._beats, self._listing = self._beats + 1, ""
        for viewers in self._viewers.values():
            for viewer in viewers:
                viewer.woken.set()

    def sessions(self) -> list[str]:
        return [shown.view.scene.session for shown in self._matches.values() if shown.view.scene]

    def admit(self, match: str) -> Viewer:
        viewer = Viewer(match)
        self._viewers.setdefault(match, set()).add(viewer)
        viewer.woken.set()
        return viewer

    def dismiss(self, viewer: Viewer) -> None:
        self._viewers[viewer.match].discard(viewer)
        if not self._viewers[viewer.match]:
            del self._viewers[viewer.match]

    def news(self, viewer: Viewer) -> Iterator[str]:
        """Yield what `viewer` lacks. A newcomer lacks the whole picture."""
        if _lacks(viewer, "welcome", True):
            yield self._welcome
        shown = self._matches.get(viewer.match)
        if shown and shown.model():
            scene, model = shown.view.scene, shown.model_text()
            if _lacks(viewer, "scene", scene):
                yield shown.scene_text()
            if _lacks(viewer, "model", model):
                yield model
        if _lacks(viewer, "beat", self._beats):
            yield self._status
            if not viewer.match:
                yield self._list()
            elif not shown:
                viewer.has.pop("model", None)
                yield _encode("absent", viewer.match)

    def _list(self) -> str:
        if not self._listing:
            rows = [
                {
                    "match": name,
                    "headline": model.headline,
                    "clock": model.clock,
                    "mode": model.mode,
                    "players": [card.name for card in model.cards],
                }
                for name, shown in sorted(self._matches.items())
                if (model := shown.model())
            ]
            self._listing = _encode("matches", [row for row in rows if row["players"]] or rows)
        return self._listing


def _lacks(viewer: Viewer, part: str, latest: object) -> bool:
    lacks = viewer.has.get(part) != latest
    viewer.has[part] = latest
    return lacks
