"""What play teaches a decoder, and what it must not."""

from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from coopbci import Decoder, InputError, calibrate, load_profile, save_profile
from coopbci.decoding.focus.calibration import fit_profile
from coopbci.files.settings import load_settings
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.online.paradigms import load_for_game
from tests.decoding.focus.support import STORED, eeg, moving, profile_of
from tests.support import simulated_blocks

TURNS = ("relax", "focus") * 8


def person(seed=0, skill=1.0):
    subject = SyntheticSubject(seed, skill, lapse_every_seconds=np.inf)
    subject.emit(100 * 256)  # beyond what calibration heard
    return subject


@cache
def changed_person():
    """Nothing that calibration saw still differs, but a rhythm at 20 Hz now comes with focus."""
    subject, wave = person(skill=0), 6 * np.sin(2 * np.pi * 20 * np.arange(6 * 256) / 256)[:, None]
    return [subject.emit(6 * 256) + wave * (cue == "focus") for cue in TURNS]


def played(decoder, blocks, cues=TURNS):
    made = []
    for cue, block in zip(cues, blocks, strict=False):
        decoder.cue(cue)
        made.append(decoder.push(block))
    return made


def error(made):
    """Of turns that begin with relax, leaving out each one's first second."""
    relax, focus = ([one for turn in made[start::2] for one in turn[4:]] for start in (0, 1))
    return (moving(relax) + 1 - moving(focus)) / 2


def test_cues_teach_a_difference_that_calibration_did_not_see():
    told, untold = (
        played(Decoder(profile_of()), changed_person(), cues) for cues in (TURNS, [None] * 16)
    )
    assert error(told[8:]) < 0.1
    assert error(untold[8:]) > 0.3


@pytest.mark.parametrize("preset", ["default", "thesis"])
def test_cues_teach_nothing_where_that_is_off(preset):
    profile = profile_of(preset)
    if preset == "default":
        profile = replace(profile, settings=replace(profile.settings, adapt_to_cues=False))
    told = Decoder(profile)
    assert played(told, changed_person()) == played(Decoder(profile), changed_person(), [None] * 16)
    assert told.learnt_profile() is profile


@pytest.mark.parametrize("state", ["relax", "focus"])
@pytest.mark.parametrize("cues", [TURNS, ("relax", "focus", "focus", "focus") * 4])
def test_a_player_who_never_changes_state_gains_no_control(state, cues):
    subject, shares = person(), {"relax": [], "focus": []}
    subject.cue(state)
    for decoder in (Decoder(profile_of()) for _ in range(3)):
        made = played(decoder, (subject.emit(6 * 256) for _ in cues), cues)
        for cue, turn in zip(cues, made, strict=True):
            shares[cue].append(moving(turn))
        assert decoder.learnt_profile() is profile_of()
    assert np.mean(shares["focus"]) - np.mean(shares["relax"]) < 0.05
    assert state == "focus" or np.mean(shares["focus"]) < 0.02


def test_a_player_who_has_ignored_the_cues_can_join_in_at_once():
    subject, decoder = person(), Decoder(profile_of())
    played(decoder, (subject.emit(6 * 256) for _ in TURNS))
    subject.cue("focus")
    assert moving(decoder.push(subject.emit(8 * 256))[12:]) > 0.8


def test_the_present_cue_changes_no_decision_however_long_it_stands():
    def decisions(cue):
        decoder = Decoder(profile_of())
        played(decoder, changed_person()[:6])
        decoder.cue(None)
        decoder.push(eeg("focus", 2))
        decoder.cue(cue)
        return decoder.push(eeg("relax", 40))

    assert decisions("focus") == decisions("relax") == decisions(None)


@pytest.mark.parametrize("seed", range(3))
def test_chunks_do_not_change_what_is_learnt(seed):
    rng, whole, pieces = np.random.default_rng(seed), Decoder(profile_of()), Decoder(profile_of())
    for block in changed_person():
        cue, block = [None, "relax", "focus"][rng.integers(3)], block[: rng.integers(len(block))]
        whole.cue(cue)
        pieces.cue(cue)
        made = []
        for piece in np.split(block, np.sort(rng.integers(len(block) + 1, size=20))):
            made += pieces.push(piece)
        assert made == whole.push(block)
    assert pieces.learnt_profile() == whole.learnt_profile()


def test_what_was_learnt_is_stored_and_plays_the_rematch(tmp_path):
    first = Decoder(profile_of())
    played(first, changed_person()[:12])
    save_profile(first.learnt_profile(), tmp_path / "p.json")
    learnt, rematch = load_profile(tmp_path / "p.json"), changed_person()[12:14]
    assert learnt.learnt_in_play
    assert (learnt.verdict, learnt.lda.error) == (profile_of().verdict, profile_of().lda.error)
    assert error(played(Decoder(learnt), rematch)) < 0.1
    assert error(played(Decoder(profile_of()), rematch)) > 0.3


def test_an_unknown_cue_is_refused():
    with pytest.raises(InputError, match="not 'Focus'"):
        Decoder(profile_of()).cue("Focus")


def test_a_profile_of_the_first_release_learns_from_cues_in_a_game():
    _, profile = load_for_game(STORED / "gates/players/a-1/profile-1.json")
    assert error(played(Decoder(profile), changed_person())[8:]) < 0.1
    assert not load_for_game(STORED / "session/players/b-1/profile-1.json")[1].learns, "thesis"


def test_evidence_is_refused_by_name_and_stored_settings_calibrate_as_the_default():
    with pytest.raises(InputError, match="no longer calibrates"):
        calibrate(**simulated_blocks(), preset="evidence")
    stored = load_settings(STORED / "settings/evidence.toml").decoder
    assert fit_profile(**simulated_blocks(), settings=stored) == profile_of()
