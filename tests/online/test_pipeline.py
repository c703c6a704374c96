import dataclasses
import os
import select
import socket
from functools import partial

import numpy as np
import pytest
from msgspec.structs import replace

import coopbci
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.headsets.urls import open_source
from coopbci.online.paradigms import focus_paradigm
from coopbci.online.pipeline import OnlinePipeline
from coopbci.online.worker import Worker
from coopbci.settings.calibration import CalibrationSettings
from coopbci.store.player_recordings import (
    EEG,
    CueEntry,
    DecisionEntry,
    PlayerHeader,
    PlayerRecorder,
    ProfileEntry,
    find_player_recordings,
    load_player_recording,
)
from coopbci.transport.invitations import Address, parse_invitation
from tests.sessions import BEAT, stepped_pipeline
from tests.support import send_eeg


def calibrate(pipeline, **how):
    """Return the seconds that it took."""
    while not pipeline.usable:
        pipeline.step()
    pipeline.calibrate(**how)
    beats = 0
    while pipeline.calibrating:
        pipeline.step()
        beats += 1
    return beats * BEAT


def test_calibration_stops_early_when_the_result_is_clear_either_way():
    able, unable = stepped_pipeline(1, skill=1.5), stepped_pipeline(1, skill=0)
    assert calibrate(able) == pytest.approx(30, abs=1)
    assert calibrate(unable) < 90
    assert (able.profile.verdict, unable.profile.verdict) == ("good", "poor")
    assert able.stage == unable.stage == "review"


@pytest.mark.parametrize(
    ("verdict", "margin", "seconds"), [("fair", 2, 40), ("poor", 0.8, 120), ("poor", 0, 40)]
)
def test_calibration_goes_on_only_while_that_may_help(profile_file, verdict, margin, seconds):
    pipeline = stepped_pipeline()
    result = replace(coopbci.load_profile(profile_file), verdict=verdict, margin=margin)
    pipeline.paradigm = dataclasses.replace(pipeline.paradigm, fit=lambda _: result)
    assert calibrate(pipeline) == pytest.approx(seconds, abs=1)


def test_a_top_up_takes_ten_seconds(profile_file):
    saved = coopbci.load_profile(profile_file)
    pipeline = stepped_pipeline(profile=saved)
    assert calibrate(pipeline, top_up=True) == pytest.approx(10, abs=1)
    assert (pipeline.stage, pipeline.profile != saved) == ("review", True)


def test_calibration_waits_while_the_headband_is_off():
    pipeline = stepped_pipeline()
    while not pipeline.usable:
        pipeline.step()
    pipeline.calibrate()
    pipeline.source.spoil = np.zeros_like
    for _ in range(200):
        pipeline.step()
    assert pipeline.calibrating.schedule.paused
    assert pipeline.condition().progress < 0.03


def test_a_profile_of_another_headset_is_set_aside_with_a_reason(profile_file):
    pipeline = stepped_pipeline(profile=coopbci.load_profile(profile_file))
    pipeline.source.subject.rate = 220.0
    pipeline.step()
    assert pipeline.stage == "checking"
    assert "220 Hz" in pipeline.condition().advice


def test_a_decision_comes_with_the_burst_that_completes_its_window(clock, profile_file):
    profile = coopbci.load_profile(profile_file)
    samples = SyntheticSubject(5).emit(1000).astype(np.float32).astype(float)
    source = open_source("osc://127.0.0.1:0?rate=256")
    pipeline = OnlinePipeline(
        source, focus_paradigm(profile.settings), CalibrationSettings(), profile
    )
    reference = coopbci.Decoder(profile)
    with socket.socket(type=socket.SOCK_DGRAM) as udp, source:
        for burst in np.split(samples, 100):
            send_eeg(udp, ("127.0.0.1", source.port.number), burst)
            select.select([source], [], [], 60)
            assert pipeline.step() == reference.push(burst.round(3))
    assert pipeline.heard == len(samples)


@pytest.mark.parametrize("raw_eeg", [True, False])
def test_a_take_holds_cues_decisions_and_the_eeg_that_gave_them(tmp_path, profile_file, raw_eeg):
    pipeline = stepped_pipeline(profile=coopbci.load_profile(profile_file))
    header = PlayerHeader(session="id", player="a", kind="simulated")
    pipeline.record_into(PlayerRecorder(tmp_path, header, raw_eeg=raw_eeg))
    live = [made for _ in range(40) for made in pipeline.step()]
    pipeline.cue_in_play("focus", t=12.0)
    folder = pipeline.recorder.folder
    pipeline.close()
    recorder = load_player_recording(folder)
    assert [e.score for e in recorder.journal if isinstance(e, DecisionEntry)] == [
        d.score for d in live
    ]
    assert CueEntry(sample=2560, label="focus", t=12.0) in recorder.journal
    assert (recorder.folder / EEG).exists() == raw_eeg
    if raw_eeg:
        (started,) = (entry for entry in recorder.journal if isinstance(entry, ProfileEntry))
        decoder = coopbci.Decoder(coopbci.load_profile(recorder.folder / started.profile))
        assert decoder.push(coopbci.read(recorder.folder / EEG).samples) == live


def test_the_worker_goes_on_after_a_users_error_and_after_a_crash(tmp_path):
    worker = Worker()
    failed = worker.submit("me", partial(coopbci.load_profile, tmp_path / "none.json"))
    assert isinstance(failed.exception(), coopbci.InputError)
    assert "stopped" in str(worker.submit("me", partial(os._exit, 1)).exception())
    assert worker.submit("me", partial(sum, [1, 2])).result() == 3
    worker.release("me")


def test_an_invitation_survives_line_wrapping_and_says_when_it_is_cut():
    address = Address("192.0.2.1", 7600, bytes(range(32)), bytes(range(224, 256)))
    text = address.invitation
    assert parse_invitation(f" '{text[:50]}\n{text[50:]}' ") == address
    assert parse_invitation("localhost:7000") == Address(port=7000)
    for wrong, cause in [
        (text[:-3], "cut short"),
        ("192.0.2.1:7600", "invitation"),
        ("a b:c", "address"),
        ("/home/session.toml", "address"),
        ("osc://127.0.0.1:5000", "address"),
    ]:
        with pytest.raises(coopbci.InputError, match=cause):
            parse_invitation(wrong)


def test_a_corrected_rate_starts_the_check_and_the_recording_again(tmp_path):
    pipeline = stepped_pipeline()
    header = PlayerHeader(session="id", player="a", kind="headset")
    pipeline.record_into(PlayerRecorder(tmp_path, header))
    pipeline.source.subject.rate = 220.0
    pipeline.step()
    pipeline.calibrate()
    pipeline.source.subject.rate = 256.0
    for _ in range(3):
        pipeline.step()
    assert (pipeline.stage, pipeline.signal.rate, pipeline.calibrating) == ("checking", 256, None)
    pipeline.close()
    rates = [coopbci.read(folder / "eeg.csv").rate for folder in find_player_recordings([tmp_path])]
    assert rates == [220, 256]
