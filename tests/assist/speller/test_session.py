from concurrent.futures import Future

import pytest

import coopbci
from coopbci.assist.speller.calibration import load_profiles
from coopbci.assist.speller.record import TEXT, typed_before
from coopbci.decoding.p300.calibration import calibrate_p300
from coopbci.errors import InputError
from coopbci.game.events import Selection
from coopbci.store.player_recordings import EEG
from coopbci.store.sessions import load_session
from tests.sessions import InlineWorker
from tests.spelling import SpellerRig


@pytest.fixture(scope="module")
def hybrid(tmp_path_factory):
    """A finished session, from the warning to the copied text."""
    folder = tmp_path_factory.mktemp("hybrid")
    settings = {"mode": "hybrid", "flicker_seconds": 1.5, "calibration_seconds": 60}
    with SpellerRig(folder, "Thank you\nJo", **settings) as rig:
        rig.begin()
        rig.reach("review", seconds=61)
        rig.speller.act("proceed")
        rig.reach("done")
    return rig


@pytest.fixture
def p300(hybrid):
    return load_profiles(hybrid.record.profiles[:1], "p300")


def test_the_hybrid_takes_letters_by_flash_and_words_by_flicker(hybrid):
    assert [profile.verdict for profile in hybrid.speller.profiles.present] == ["good", "good"]
    assert hybrid.text.strip() == "Thank you\nJo"
    chosen = [
        event.chosen
        for event in load_session(hybrid.record.session.folder).events
        if isinstance(event, Selection)
    ]
    assert {"T", "you", "Enter"} <= set(chosen)
    assert not any("①" in cue for cue in hybrid.source.heard if cue.startswith("flash/"))
    assert hybrid.spoken == ["Thank you"]


def test_the_stored_eeg_can_be_calibrated_from_like_any_annotated_file(hybrid):
    assert calibrate_p300([coopbci.read(hybrid.record.recorder.folder / EEG)]).auc > 0.9


def test_what_was_typed_is_learnt_for_that_person_alone(hybrid):
    root = hybrid.record.session.folder.parent
    assert "Thank you" in typed_before(root, "ada", "simulated")
    assert typed_before(root, "Bo", "simulated") == typed_before(root, "Ada", "headset") == ""


def test_profiles_have_to_suit_the_mode_and_the_screen(hybrid):
    with pytest.raises(InputError, match="one of each kind"):
        load_profiles(hybrid.record.profiles[:1], "hybrid")
    both = load_profiles(hybrid.record.profiles, "hybrid")
    assert both.tuned_to((11.99, 14.98, 19.98)).ssvep.hertz == (11.99, 14.98, 19.98)
    with pytest.raises(InputError, match="calibrate again"):
        both.tuned_to((12.5, 15, 18.75))


def test_nothing_flashes_until_the_warning_is_accepted(tmp_path, p300):
    with SpellerRig(tmp_path, "Hi", p300) as rig:
        for action in ("proceed", "recalibrate", "pause", "pause", "proceed"):
            rig.speller.act(action)
            rig.run(2)
        assert (rig.speller.stage, rig.source.heard) == ("warning", [])


def test_nothing_is_typed_while_the_person_looks_away(tmp_path, hybrid):
    settings = {"mode": "hybrid", "flicker_seconds": 1.5}
    with SpellerRig(tmp_path, "", hybrid.speller.profiles, **settings) as rig:
        rig.begin()
        assert not rig.run(60, lambda: rig.text)
        assert rig.speller.resting
        rig.source.subject.cue("target/z")
        assert rig.run(12, lambda: rig.text == "Z")
        assert (rig.record.recorder.folder / TEXT).read_text() == "Z"


def test_the_vote_types_after_its_48_flashes(tmp_path, p300):
    with SpellerRig(tmp_path, "Q", p300, rule="vote") as rig:
        rig.begin()
        rig.reach("done")
        assert 48 <= sum(cue.startswith("flash/") for cue in rig.source.heard) <= 52


def test_a_pause_or_a_silent_headset_puts_the_lights_out_at_once(tmp_path, p300):
    with SpellerRig(tmp_path, "Qz", p300) as rig:
        speller = rig.speller
        rig.begin()
        rig.run(1)
        assert speller.presenter.lights
        speller.act("pause")
        assert not rig.run(3, lambda: speller.presenter.lights)
        speller.act("pause")
        assert rig.run(1, lambda: speller.presenter.lights)
        rig.source.live = False
        assert not rig.run(3, lambda: speller.presenter.lights)
        assert speller.notice == "No data."
        assert not any(contact.usable for contact in speller.contact.values())
        rig.source.live = True
        rig.reach("done")


def test_late_frames_are_counted_and_typing_survives_them(tmp_path, p300):
    with SpellerRig(tmp_path, "Q", p300) as rig:
        rig.begin()
        rig.run(1)
        assert rig.speller.late_frames == 0 < rig.speller.frames
        rig.run(0.5, frames=3)
        rig.reach("done")
        assert rig.speller.summary(locked=True).late_frames == 10


def test_text_that_cannot_be_saved_is_reported_and_typing_goes_on(tmp_path, p300):
    with SpellerRig(tmp_path, "Q", p300) as rig:
        (rig.record.recorder.folder / TEXT).mkdir()
        rig.begin()
        rig.reach("done")
        assert "The text is not being saved" in rig.speller.notice


def test_frames_and_the_record_go_on_while_the_model_is_fitted(tmp_path, p300):
    fitted = Future()
    worker = InlineWorker()
    worker.submit = lambda *_: fitted
    with SpellerRig(tmp_path, worker=worker, calibration_seconds=20) as rig:
        rig.begin()
        rig.reach("fitting")
        before = rig.record.recorder.samples
        assert not rig.run(1, lambda: rig.speller.stage != "fitting")
        assert rig.record.recorder.samples > before
        fitted.set_result(p300)
        rig.reach("review", seconds=0.1)


def test_the_manifest_names_no_person_or_place(hybrid):
    settings = hybrid.record.session.manifest.settings
    assert settings["mode"] == "hybrid"
    assert not {"name", "source", "words", "recording"} & set(settings)


def test_a_calibration_that_cannot_be_fitted_fails_in_words_and_can_be_repeated(tmp_path):
    with SpellerRig(tmp_path, calibration_seconds=20) as rig:
        rig.begin()
        rig.speller.calibrating.schedule.left.clear()
        rig.reach("review")
        rig.speller.act("proceed")
        assert rig.speller.stage == "review"
        assert "Record more" in rig.speller.failure
        rig.speller.act("recalibrate")
        assert rig.speller.stage == "calibrating"


def go_flat(subject):
    emit = subject.emit
    subject.emit = lambda count: 0 * emit(count)


def lose_a_channel(subject):
    emit = subject.emit
    subject.emit, subject.channels = lambda count: emit(count)[:, 1:], subject.channels[1:]


@pytest.mark.parametrize(
    ("fault", "notice"), [(go_flat, "unusable"), (lose_a_channel, "Another kind of headset")]
)
def test_calibration_waits_out_a_fault_and_says_why(tmp_path, fault, notice):
    with SpellerRig(tmp_path) as rig:
        speller, subject = rig.speller, rig.source.subject
        rig.begin()
        rig.run(15)
        sound = subject.emit, subject.channels
        fault(subject)
        assert rig.run(2, lambda: notice in speller.notice)
        left = len(speller.calibrating.schedule.left)
        assert not rig.run(60, lambda: speller.presenter.lights)
        assert len(speller.calibrating.schedule.left) == left
        subject.emit, subject.channels = sound
        rig.reach("review")
        assert (speller.notice, speller.profiles.verdict) == ("", "good")
