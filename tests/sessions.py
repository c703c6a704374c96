"""Write whole sessions quickly: the real wearer, match and store, with no socket or clock."""

from concurrent.futures import Future

from coopbci.eeg import Recording
from coopbci.files.settings import load_course, load_settings
from coopbci.game import events as ev
from coopbci.game.rules import roles_of
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.headsets.source import Source, Status
from coopbci.online.paradigms import focus_paradigm
from coopbci.online.pipeline import OnlinePipeline
from coopbci.server.live_session import LiveSession
from coopbci.store.player_recordings import PlayerHeader, PlayerRecorder
from coopbci.store.sessions import Setup, Store, new_manifest

BEAT = 0.25


class SteppedSource(Source):
    """Gives a quarter of a second at each read, passed through `spoil`."""

    simulated = True
    url = "sim://"

    def __init__(self, subject):
        self.subject = subject
        self.spoil = lambda samples: samples

    def read(self):
        samples = self.spoil(self.subject.emit(round(BEAT * self.subject.rate)))
        return Recording(samples, self.subject.rate, self.subject.channels)

    def status(self):
        return Status(live=True)

    def cue(self, label):
        self.subject.cue(label)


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


def stepped_pipeline(seed=0, skill=1.0, profile=None, settings=None):
    settings = settings or load_settings(None)
    source = SteppedSource(SyntheticSubject(seed, skill))
    return OnlinePipeline(
        source, focus_paradigm(settings.decoder), settings.calibration, profile, InlineWorker()
    )


def write_session(
    root,
    names=("A", "B"),
    *,
    ids=None,
    seed=0,
    skills=None,
    profiles=None,
    raw_eeg=True,
    study="",
    **tables,
):
    """Calibrate (unless given `profiles`) and play; return the session's folder under `root`.

    `tables` change the settings, as in `game={"rules": "rails"}`. The course is `sprint`.
    """
    tables["game"] = {"course": "sprint", **tables.get("game", {})}
    settings = load_settings(None, **tables)
    setup = Setup(match="main", game=settings.game, course=load_course(settings.game), study=study)
    manifest, store = new_manifest("game", {"game": settings.game}, setup), Store(str(root))
    live, folder = LiveSession(manifest, setup, store, 0.0), store.folder(manifest.id)
    match, pipelines = live.match, {}
    for i, name in enumerate(names):
        role, id = roles_of(settings.game)[i % 2], ids[i] if ids else ""
        live.apply(ev.Joined(t=0, player=name, role=role, kind="simulated", id=id))
        skill, profile = skills[i] if skills else 1.0, profiles[i] if profiles else None
        pipelines[name] = pipeline = stepped_pipeline(seed + i, skill, profile, settings)
        header = PlayerHeader(session=manifest.id, player=name, kind="simulated", id=id)
        pipeline.record_into(PlayerRecorder(folder, header, raw_eeg=raw_eeg))

    while not match.result:
        live.advance(match.t + BEAT)
        for name, pipeline in pipelines.items():
            pipeline.cue_in_play(match.cue_for(name), match.t)
            _beat(live, name, pipeline)
        if match.phase == "lobby" and not match.missing:
            live.apply(ev.Commanded(t=match.t, action="start"))
    for pipeline in pipelines.values():
        pipeline.close()
    return folder


def _beat(live, name, pipeline):
    match, decisions = live.match, pipeline.step()
    if pipeline.stage == "checking" and pipeline.usable:
        pipeline.calibrate()
    pipeline.accept()
    if pipeline.stage != "ready":
        return
    if not match.members[name].calibration:
        live.apply(
            ev.Calibrated(t=match.t, player=name, calibration=pipeline.condition().calibration)
        )
    for made in decisions:
        live.apply(
            ev.DecisionEvent(
                t=match.t,
                player=name,
                state=made.state,
                score=made.score,
                threshold=pipeline.threshold,
            )
        )
