"""One yes/no question, and the self-test of ten whose answers are known."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from coopbci.decoding.tasks.decoder import Evidence, TaskDecoder
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Array
from coopbci.itr import bits_per_minute
from coopbci.language import N_
from coopbci.settings.tasks import AskSettings

REACTION_SECONDS = 0.5  # EEG from before the person has begun to answer says nothing

Word = Literal["yes", "no"]

EACH_WAY = 5
MIN_RIGHT, MAX_WRONG = 8, 1  # to pass the self-test, which guessing does at most 1 time in 50
KNOWN: dict[Word, tuple[str, ...]] = {
    "yes": (
        N_("Is ice cold?"),
        N_("Do fish swim?"),
        N_("Is two and two four?"),
        N_("Does a week have seven days?"),
        N_("Is the sun bright?"),
        N_("Do birds have feathers?"),
        N_("Is sugar sweet?"),
        N_("Is ten more than three?"),
    ),
    "no": (
        N_("Is fire cold?"),
        N_("Do cows fly?"),
        N_("Is two and two five?"),
        N_("Is the moon made of cheese?"),
        N_("Is snow black?"),
        N_("Do fish climb ladders?"),
        N_("Is a mouse bigger than a horse?"),
        N_("Is a circle square?"),
    ),
}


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


@dataclass(frozen=True, slots=True, kw_only=True)
class SelfTestResult:
    """`accuracy` is of the answers given, and None with none. `seconds` is the mean of all asked.

    `bits_per_minute` is Wolpaw's rate over the time spent listening, in which a "not sure" takes
    its time and carries nothing.
    """

    asked: int
    answered: int
    right: int
    accuracy: float | None
    seconds: float
    bits_per_minute: float

    @property
    def passed(self) -> bool:
        return self.right >= MIN_RIGHT and self.answered - self.right <= MAX_WRONG


def known_questions(rng: random.Random) -> list[tuple[str, Word]]:
    """Return five questions of each answer, shuffled."""
    chosen = [(text, word) for word, texts in KNOWN.items() for text in rng.sample(texts, EACH_WAY)]
    rng.shuffle(chosen)
    return chosen


def tally(results: Sequence[tuple[Word, Answer]]) -> SelfTestResult:
    """Score at least one pair of the true answer and the one given."""
    answered = sum(answer.word is not None for _, answer in results)
    right = sum(answer.word == truth for truth, answer in results)
    seconds = sum(answer.seconds for _, answer in results)
    accuracy = right / answered if answered else None
    return SelfTestResult(
        asked=len(results),
        answered=answered,
        right=right,
        accuracy=accuracy,
        seconds=seconds / len(results),
        bits_per_minute=answered * bits_per_minute(2, accuracy or 0.0, seconds),
    )
