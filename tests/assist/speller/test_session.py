from concurrent.futures import Future

import pytest

import coopbci
from coopbci.assist.speller.profiles import load_profiles
from coopbci.assist.speller.record import TEXT, typed_before
from coopbci.decoding.p300.calibration import calibrate_p300
from coopbci.errors import InputError
from coopbci.files.sessions import load_session
from coopbci.files.takes import EEG
from coopbci.game.events import Selection
from tests.spelling import Sitting


@pytest.fixture(scope="module")
def hybrid(tmp_path_factory):
    """A finished session, from the warning to the copied text."""
    folder = tmp_path_factory.mktemp("hybrid")
    settings = {"mode": "hybrid", "flicker_seconds": 1.5, "calibration_seconds": 60}
    with Sitting(folder, "Thank you\nJo", **settings) as sitting:
        sitting.begin()
        sitting.reach("review", seconds=61)
        sitting.speller.act("proceed")
        sitting.reach("done")
    return sitting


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
    assert calibrate_p300([coopbci.read(hybrid.record.take.folder / EEG)]).auc > 0.9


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
    with Sitting(tmp_path, "Hi", p300) as sitting:
        for action in ("proceed", "recalibrate", "pause", "pause", "proceed"):
            sitting.speller.act(action)
            sitting.run(2)
        assert (sitting.speller.stage, sitting.source.heard) == ("warning", [])


def test_nothing_is_typed_while_the_person_looks_away(tmp_path, hybrid):
    settings = {"mode": "hybrid", "flicker_seconds": 1.5}
    with Sitting(tmp_path, "", hybrid.speller.profiles, **settings) as sitting:
        sitting.begin()
        assert not sitting.run(60, lambda: sitting.text)
        assert sitting.speller.resting
        sitting.source.head.cue("target/z")
        assert sitting.run(12, lambda: sitting.text == "Z")
        assert (sitting.record.take.folder / TEXT).read_text() == "Z"


def test_the_vote_types_after_its_48_flashes(tmp_path, p300):
    with Sitting(tmp_path, "Q", p300, rule="vote") as sitting:
        sitting.begin()
        sitting.reach("done")
        assert 48 <= sum(cue.startswith("flash/") for cue in sitting.source.heard) <= 52


def test_a_pause_or_a_silent_headset_puts_the_lights_out_at_once(tmp_path, p300):
    with Sitting(tmp_path, "Qz", p300) as sitting:
        speller = sitting.speller
        sitting.begin()
        sitting.run(1)
        assert speller.presenter.lights
        speller.act("pause")
        assert not sitting.run(3, lambda: speller.presenter.lights)
        speller.act("pause")
        assert sitting.run(1, lambda: speller.presenter.lights)
        sitting.source.live = False
        assert not sitting.run(3, lambda: speller.presenter.lights)
        assert speller.notice == "No data."
        assert not any(contact.usable for contact in speller.contact.values())
        sitting.source.live = True
        sitting.reach("done")


def test_late_frames_are_counted_and_typing_survives_them(tmp_path, p300):
    with Sitting(tmp_path, "Q", p300) as sitting:
        sitting.begin()
        sitting.run(1)
        assert sitting.speller.tally.late_frames == 0 < sitting.speller.tally.frames
        sitting.run(0.5, frames=3)
        sitting.reach("done")
        assert sitting.speller.summary(locked=True).late_frames == 10


def test_text_that_cannot_be_saved_is_reported_and_typing_goes_on(tmp_path, p300):
    with Sitting(tmp_path, "Q", p300) as sitting:
        (sitting.record.take.folder / TEXT).mkdir()
        sitting.begin()
        sitting.reach("done")
        assert "The text is not being saved" in sitting.speller.notice


def test_frames_and_the_record_go_on_while_the_model_is_fitted(tmp_path, p300):
    fitted = Future()
    with Sitting(tmp_path, submit=lambda _: fitted, calibration_seconds=20) as sitting:
        sitting.begin()
        sitting.reach("fitting")
        before = sitting.record.take.samples
        assert not sitting.run(1, lambda: sitting.speller.stage != "fitting")
        assert sitting.record.take.samples > before
        fitted.set_result(p300)
        sitting.reach("review", seconds=0.1)


def test_the_manifest_names_no_person_or_place(hybrid):
    settings = hybrid.record.session.manifest.settings
    assert settings["mode"] == "hybrid"
    assert not {"name", "source", "words", "recording"} & set(settings)


def test_a_calibration_with_no_signal_fails_in_words_and_can_be_repeated(tmp_path):
    with Sitting(tmp_path, calibration_seconds=20) as sitting:
        sitting.begin()
        emit = sitting.source.head.emit
        sitting.source.head.emit = lambda count: 0 * emit(count)
        sitting.reach("review")
        sitting.speller.act("proceed")
        assert sitting.speller.stage == "review"
        assert "No electrode has a signal" in sitting.speller.failure
        sitting.speller.act("recalibrate")
        assert sitting.speller.stage == "calibrating"
