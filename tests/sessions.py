"""Write whole sessions quickly: the real wearer, match and store, with no socket or clock."""

from concurrent.futures import Future

from coopbci.eeg import Recording
from coopbci.files.sessions import Setup, Store, new_manifest
from coopbci.files.settings import load_course, load_settings
from coopbci.files.takes import Header, TakeWriter
from coopbci.game import events as ev
from coopbci.headsets.source import Source, Status
from coopbci.headsets.synthetic import SyntheticHead
from coopbci.net.methods import focus_method
from coopbci.net.sitting import Sitting
from coopbci.net.wearer import Wearer

BEAT = 0.25


class SteppedSource(Source):
    """Gives a quarter of a second at each read, passed through `spoil`."""

    simulated = True
    url = "sim://"

    def __init__(self, head):
        self.head = head
        self.spoil = lambda samples: samples

    def read(self):
        samples = self.spoil(self.head.emit(round(BEAT * self.head.rate)))
        return Recording(samples, self.head.rate, self.head.channels)

    def status(self):
        return Status(live=True)

    def cue(self, label):
        self.head.cue(label)


class InlineWorker:
    def submit(self, _user, job):
        future = Future()
        try:
            future.set_result(job())
        except ValueError as error:
            future.set_exception(error)
        return future

    def release(self, _user):
        pass


def stepped_wearer(seed=0, skill=1.0, profile=None, settings=None):
    settings = settings or load_settings(None)
    source = SteppedSource(SyntheticHead(seed, skill))
    return Wearer(
        source, focus_method(settings.decoder), settings.calibration, profile, InlineWorker()
    )


def write_session(
    root, names=("A", "B"), *, seed=0, skills=None, profiles=None, raw_eeg=True, study="", **tables
):
    """Calibrate (unless given `profiles`) and play; return the session's folder under `root`.

    `tables` change the settings, as in `game={"rules": "rails"}`. The course is `sprint`.
    """
    tables["game"] = {"course": "sprint", **tables.get("game", {})}
    settings = load_settings(None, **tables)
    setup = Setup(match="main", game=settings.game, course=load_course(settings.game), study=study)
    manifest, store = new_manifest("game", {"game": settings.game}, setup), Store(str(root))
    sitting, folder = Sitting(manifest, setup, store, 0.0), store.folder(manifest.id)
    match, wearers = sitting.match, {}
    for i, name in enumerate(names):
        sitting.apply(
            ev.Joined(t=0, player=name, role=settings.game.roles[i % 2], kind="simulated")
        )
        skill, profile = skills[i] if skills else 1.0, profiles[i] if profiles else None
        wearers[name] = wearer = stepped_wearer(seed + i, skill, profile, settings)
        header = Header(session=manifest.id, player=name, kind="simulated")
        wearer.record_into(TakeWriter(folder, header, raw_eeg=raw_eeg))

    while not match.result:
        sitting.advance(match.t + BEAT)
        for name, wearer in wearers.items():
            wearer.cue_in_play(match.cue_for(name), match.t)
            _beat(sitting, name, wearer)
        if match.phase == "lobby" and not match.missing:
            sitting.apply(ev.Commanded(t=match.t, action="start"))
    for wearer in wearers.values():
        wearer.close()
    return folder


def _beat(sitting, name, wearer):
    match, decisions = sitting.match, wearer.step()
    if wearer.stage == "checking" and wearer.usable:
        wearer.calibrate()
    wearer.accept()
    if wearer.stage != "ready":
        return
    if not match.members[name].calibration:
        sitting.apply(
            ev.Calibrated(t=match.t, player=name, calibration=wearer.condition().calibration)
        )
    for made in decisions:
        sitting.apply(
            ev.Voted(
                t=match.t,
                player=name,
                state=made.state,
                score=made.score,
                threshold=wearer.threshold,
            )
        )
