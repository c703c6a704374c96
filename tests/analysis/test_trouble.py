"""A report gives advice only where the record shows its cause."""

from collections import deque

import numpy as np
import pytest

from coopbci.analysis.report import words
from coopbci.analysis.trouble import PlayedSteps, trouble_of
from coopbci_clients.cli.reporting import summarise
from tests import sessions
from tests.report_support import obedient, restless, scripted_match, simulated_profile
from tests.task_support import loose

CUED = np.tile(np.repeat([False, True], 14), 6)


def trouble(seed, *, apart=4.0, offset=0.0, lag=1):
    """Judge a player whose states lie `apart` standard deviations, about `offset`."""
    noise = np.random.default_rng(seed).normal(size=len(CUED))
    score = (np.roll(CUED, lag) - 0.5) * apart + offset + noise
    return trouble_of(PlayedSteps(np.arange(len(CUED)) / 2, score, 0 * score, CUED, score > 0), [])


@pytest.mark.parametrize("seed", range(10))
def test_each_cause_is_told_from_the_others(seed):
    assert trouble(seed) is None
    assert trouble(seed, apart=6, lag=6) == "late"
    assert trouble(seed, offset=-2.2) == "threshold high"
    assert trouble(seed, offset=2.2) == "threshold low"
    for offset in (-1.0, 0.0, 1.0):
        assert trouble(seed, apart=0, offset=offset) in ("slips", "misses", "both")


def late(steps):
    heard = deque(["relax"] * steps)
    return lambda cue: heard.append(cue) or heard.popleft()


@pytest.mark.parametrize("game", ["gates", "trail", "together"])
def test_a_player_who_was_only_late_is_told_just_that(tmp_path, game):
    for _ in range(2):
        folder = scripted_match(tmp_path, {"A": obedient, "B": late(4)}, "headset", game=game)
    for advice in (words.to_try(summarise(folder)), words.to_try(summarise(tmp_path))):
        assert advice[0].startswith("B followed the cues well, but late")
        assert not any(word in " ".join(advice) for word in ("threshold", "contact", "band"))


def test_the_headband_is_blamed_only_if_its_electrodes_lost_contact(tmp_path, monkeypatch):
    stepped = sessions.stepped_pipeline

    def slipping(*arguments):
        pipeline, beats = stepped(*arguments), iter(range(10**6))
        pipeline.source.spoil = lambda eeg: loose(len(eeg)) if next(beats) % 80 > 50 else eeg
        return pipeline

    monkeypatch.setattr(sessions, "stepped_pipeline", slipping)
    folder = sessions.write_session(
        tmp_path, ["A"], profiles=[simulated_profile()], raw_eeg=False, game={"game": "together"}
    )
    assert "electrodes of A often lost contact" in words.to_try(summarise(folder))[0]


def test_no_setting_is_advised_that_was_in_use(tmp_path):
    def advice(**game):
        return words.to_try(
            summarise(scripted_match(tmp_path, {"A": restless, "B": restless}, **game))
        )

    assert advice(game="gates") == ['Practise with level = "easy" or coach = true.']
    assert advice(game="gates", level="easy", coach=True) == []
    assert advice(game="together") == ['Practise with level = "easy".']
