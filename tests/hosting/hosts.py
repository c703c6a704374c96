"""A host at the pure flow, with a clock of their own, and a room of players who need no time."""

from msgspec.structs import replace

from coopbci.eeg import MUSE_CHANNELS, Contact
from coopbci.files.settings import load_course
from coopbci.game import events as ev
from coopbci.game.views import scene_of, snapshot_of
from coopbci.hosting import effects as fx
from coopbci.hosting import machine
from coopbci.hosting.events import Action, Answer, Do, MatchNews, Stored, Tick
from coopbci.hosting.seating import first_state
from coopbci.hosting.state import At, Plan
from coopbci.messages import Calibration, Command, Condition, Cue
from coopbci.node.orders import NodeReport, Order, Seating
from coopbci.online.wearer import Wearer, WearerState
from coopbci.server.live_session import LiveSession
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci.store.erasing import rename
from coopbci.store.remembered import Remembered
from coopbci.store.sessions import Setup, Store, new_manifest
from coopbci_clients.cli.hosting.session import HOSTED
from coopbci_clients.view.screens import Stroke, answer_to
from tests.sessions import BEAT, stepped_pipeline

PLAN = Plan(steps=HOSTED, keyboard=True, token="t", games={"gates": "", "trail": ""})
PAIR = SessionSettings(players=(PlayerSettings(source="sim://"),) * 2)


class Host:
    """Takes a moment over each answer. `effects` has all that the flow has asked for."""

    def __init__(self, plan=PLAN, settings=PAIR, **known):
        self.now, self.effects = 0.0, []
        self._apply(machine.start(first_state(plan, settings, **known), self.now))

    def take(self, event):
        self._apply(machine.step(self.state, event, self.now))
        return self

    def wait(self, seconds):
        self.now += seconds
        return self.take(Tick())

    def offers(self, do):
        return any(action.do is do for action in self.screen.actions())

    def do(self, do, value=None, text=None):
        """Tap what the screen offers. With no `value`, that is the first of this kind."""
        self.wait(0.5).wait(0.5).wait(0.5)
        offered = [a for a in self.screen.actions() if a.do is do and value in (None, a.value)]
        assert offered, f"{do} {value} is not offered at {self.screen.name}"
        return self.take(Answer(self.screen.name, offered[0], text))

    def stroke(self, stroke, after=1):
        answer = answer_to(self.wait(after).screen, stroke)
        return self.take(answer) if answer else self

    def press(self, key):
        return self.stroke(Stroke(key))

    def done(self, kind):
        return [effect for effect in self.effects if isinstance(effect, kind)]

    def perform(self, effect):
        pass

    def _apply(self, outcome):
        self.state, effects, self.screen = outcome
        self.effects += effects
        for effect in effects:
            self.perform(effect)


class Room(Host):
    """A host whose matches are real and stored under `root`. The players calibrate at once."""

    def __init__(self, root, plan=PLAN, settings=PAIR, **known):
        self.root, self.live, self.entrants, self.stages = root, None, (), {}
        self.verdict, self.school_class, self.known = "good", known.get("stored_class"), {}
        super().__init__(plan, settings, **known)

    def perform(self, effect):
        match effect:
            case Seating():
                self._seat(effect)
            case Order(index, "accept"):
                self.stages[self.entrants[index].key] = "ready"
            case Order(index, "begin" | "calibrate" | "top-up" | "jaw" | "blink" | "brain"):
                self.stages[self.entrants[index].key] = "review"
            case Command() if self.live:
                self.live.apply(ev.Commanded(t=self.live.match.t, action=effect.action))
            case fx.Rename(session, old, new):
                rename(self.root / session, old, new)
            case fx.SaveClass():
                self.school_class = effect.school_class
            case fx.Remember(id, name, profile) if profile or id in self.known:
                self.known[id] = Remembered(id, name, profile or self.known[id].profile)
            case fx.Forget(id):
                self.known.pop(id, None)

    def wait(self, seconds):
        self.now += seconds
        self.take(Stored(tuple(self.known.values()), self.school_class))
        if self.live:
            match, session = self.live.match, self.live.manifest.id
            self.take(
                MatchNews(scene_of(match, "main", session), snapshot_of(match, "main", session, {}))
            )
        return self.take(NodeReport(wearers=tuple(map(self._wearer, self.entrants))))

    def name(self, *names):
        for name in names:
            self.do(Do.GO_ON, text=name)
        return self

    def play(self):
        """Go on from the check or the lobby to a result. Players have more luck each time."""
        for do in (Do.CALIBRATE, Do.ACCEPT):
            if self.wait(1).offers(do):
                self.do(do)
        self.wait(1).do(Do.COMMAND, "start").wait(1).finish().wait(1).wait(1)
        assert self.state.at is At.RESULT
        return self

    def finish(self):
        match = self.live.match
        for _ in range(2):
            for name in match.members:
                self.live.apply(ev.DecisionEvent(t=match.t, player=name, state="focus"))
            self.live.advance(match.t + 0.5)
        match.rules.outcome = "finished"
        self.live.advance(match.t + 0.25)
        return self

    def close(self):
        self.perform(Command(action="abort"))

    def _seat(self, seating):
        self.entrants = seating.entrants
        self.stages = {
            one.key: self.stages.get(one.key, "ready" if one.player.profile else "checking")
            for one in self.entrants
        }
        if seating.game:
            self.close()
            game = replace(self.state.settings.game, countdown_seconds=0.125)
            setup = Setup(match="main", game=game, course=load_course(game))
            self.live = LiveSession(
                new_manifest("game", {}, setup), setup, Store(str(self.root)), 0
            )
            for one in self.entrants:
                self.live.apply(
                    ev.Joined(t=0, player=one.player.name, role=one.player.role, id=one.id)
                )

    def _wearer(self, entrant):
        stage, match = self.stages[entrant.key], self.live.match
        calibration = None if stage == "checking" else Calibration(verdict=self.verdict)
        seat = {"player": entrant.player.name, "role": entrant.player.role, "cue": None}
        return WearerState(
            condition=Condition(stage=stage, calibration=calibration),
            contact=dict.fromkeys(MUSE_CHANNELS, Contact.GOOD),
            tasks=("relax", "focus"),
            threshold=calibration and 0.0,
            profile=f"profile of {entrant.key}" if calibration else "",
            cue=Cue(session=self.live.manifest.id, phase=match.phase, t=0, stamp=0, **seat),
        )


class Calibrating(Host):
    """A host with simulated wearers in real pipelines, on a clock that moves with the samples."""

    def __init__(self, count=1, hostless=(), **person):
        self.wearers = [Wearer(stepped_pipeline(seed, **person)) for seed in range(count)]
        self.pipeline = self.wearers[0].pipeline
        players = tuple(PlayerSettings(name=f"Zoë{n or ''}", source="sim://") for n in range(count))
        plan = Plan(steps=(At.CALIBRATION, At.LOBBY), hostless=hostless)
        super().__init__(plan, SessionSettings(players=players))

    @property
    def row(self):
        return self.screen.rows[0]

    def perform(self, effect):
        if isinstance(effect, Order):
            self.wearers[effect.index].apply(effect.order)

    def wait(self, seconds, until=None):
        cue = Cue(player="", session="s", phase="lobby", role="turn", cue=None, t=0, stamp=0)
        for _ in range(round(seconds / BEAT)):
            self.now += BEAT
            for wearer in self.wearers:
                wearer.pipeline.step()
            self.take(NodeReport(wearers=tuple(replace(w.state(), cue=cue) for w in self.wearers)))
            if until and until():
                return self
        assert not until, self.screen
        return self

    def calibrate(self):
        return self.wait(1).do(Do.CALIBRATE).wait(125, lambda: self.offers(Do.ACCEPT))


def tap(host, do, value=""):
    """Tap at once, with no look at the screen."""
    return host.take(Answer(host.screen.name, Action(do, value)))
