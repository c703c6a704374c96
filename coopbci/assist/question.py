"""One yes/no question: listen, then answer or abstain."""

from dataclasses import dataclass
from typing import Literal

from coopbci.decoding.tasks.decoder import TaskDecoder
from coopbci.decoding.tasks.evidence import Evidence
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.eeg import Array
from coopbci.settings.ask import AskSettings

REACTION_SECONDS = 0.5  # EEG from before the person has begun to answer says nothing

Word = Literal["yes", "no"]


@dataclass(frozen=True, slots=True)
class Answer:
    """No `word` means not sure. `bad_signal` says that most of the signal was unusable."""

    word: Word | None
    seconds: float
    bad_signal: bool = False


class Question:
    """Hears the samples from the moment of asking. `profile` has the tasks `no` and `yes`."""

    def __init__(self, profile: TaskProfile, settings: AskSettings) -> None:
        self._profile, self._settings = profile, settings
        self._decoder = TaskDecoder(profile)
        self._evidence = Evidence(profile, settings.answer_seconds)
        self._skipped = round(REACTION_SECONDS * profile.rate)
        self._limit = round(settings.answer_seconds * profile.rate)
        self._heard = 0
        self._sound: list[bool] = []

    @property
    def seconds_left(self) -> float:
        return max(0, self._limit - self._heard) / self._profile.rate

    def push(self, samples: Array) -> Answer | None:
        """Take (n, channels) in µV. Once this returns an answer, the question is over."""
        wanted = samples[max(0, self._skipped - self._heard) : self._limit - self._heard]
        self._heard += len(samples)
        early = self._settings.rule == "evidence"
        for reading in self._decoder.push(wanted):
            self._evidence.add(reading)
            self._sound.append(reading.evidence is not None)
            if early and (task := self._evidence.sure_of(self._settings.certainty)) is not None:
                return Answer(
                    self._word(task), (self._skipped + reading.sample) / self._profile.rate
                )
        if self._heard < self._limit:
            return None
        bad_signal = 2 * sum(self._sound) <= len(self._sound)
        task = None if early or bad_signal else self._evidence.majority()
        word = None if task is None else self._word(task)
        return Answer(word, self._settings.answer_seconds, bad_signal)

    def _word(self, task: int) -> Word:
        return "yes" if self._profile.tasks[task] == "yes" else "no"
