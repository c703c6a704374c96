"""One yes/no question, and the self-test of ten whose answers are known."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from coopbci.decoding.tasks.decoder import Evidence, TaskDecoder
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Array
from coopbci.itr import bits_per_minute
from coopbci.language import N_
from coopbci.settings.tasks import AskSettings

REACTION_SECONDS = 0.5  # EEG from before the person has begun to answer says nothing

SWITCH_CERTAINTY = 0.999  # a signal that stays in one state now and then reaches less
SWITCH_WINDOWS = 7  # the least time for the switch, in lengths of the decoder's window

Word = Literal["yes", "no"]
OPPOSITE: dict[Word, Word] = {"yes": "no", "no": "yes"}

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
    """The end of a question. No `word` means not sure.

    `bad_signal` says that most of the signal was unusable, and `unchanged` that no switch came.
    """

    word: Word | None
    seconds: float
    bad_signal: bool = False
    unchanged: bool = False


class _Period:
    """Some `seconds` of listening, from a tone on."""

    def __init__(self, profile: TaskProfile, seconds: float) -> None:
        self.seconds, self.evidence = seconds, Evidence(profile, seconds)
        self._decoder, self._rate = TaskDecoder(profile), profile.rate
        self._skipped = round(REACTION_SECONDS * profile.rate)
        self._limit = round(seconds * profile.rate)
        self._heard = 0
        self._usable: list[bool] = []

    @property
    def seconds_left(self) -> float:
        return max(0, self._limit - self._heard) / self._rate

    @property
    def bad_signal(self) -> bool:
        return 2 * sum(self._usable) <= len(self._usable)

    def hear(self, samples: Array) -> Iterator[float]:
        """Add each new window to the `evidence`, and yield the seconds from the tone to its end."""
        wanted = samples[max(0, self._skipped - self._heard) : self._limit - self._heard]
        self._heard += len(samples)
        for reading in self._decoder.push(wanted):
            self.evidence.add(reading)
            self._usable.append(reading.evidence is not None)
            yield (self._skipped + reading.sample) / self._rate


class Question:
    """One question, which hears the samples from the moment of asking.

    The wearer does the task of their answer, and the other task once the question is `switching`.
    Only that change shows that somebody is answering: a signal that stays in one state, as in
    sleep or with a shifted headset, points to one task for ever. `profile` has `no` and `yes`.
    """

    def __init__(self, profile: TaskProfile, settings: AskSettings) -> None:
        self._profile, self._settings = profile, settings
        self._period = _Period(profile, settings.answer_seconds)
        self._task: int | None = None
        self._task_seconds = 0.0

    @property
    def switching(self) -> bool:
        return self._task is not None

    @property
    def seconds_left(self) -> float:
        return self._period.seconds_left

    @property
    def share_left(self) -> float:
        return self._period.seconds_left / self._period.seconds

    def push(self, samples: Array) -> Answer | None:
        """Take (n, channels) in µV. Once this returns an answer, the question is over.

        The switch is listened for from the next call on, since its tone can come no sooner.
        """
        if self._task is None:
            return self._hear_task(samples)
        return self._hear_switch(samples, self._task)

    def _hear_task(self, samples: Array) -> Answer | None:
        period, early = self._period, self._settings.rule == "evidence"
        for seconds in period.hear(samples):
            if early and (task := period.evidence.sure_of(self._settings.certainty)) is not None:
                self._await_switch(task, seconds)
                return None
        if period.seconds_left:
            return None
        task = None if early or period.bad_signal else period.evidence.majority()
        if task is None:
            return Answer(None, period.seconds, period.bad_signal)
        self._await_switch(task, period.seconds)
        return None

    def _await_switch(self, task: int, seconds: float) -> None:
        least = SWITCH_WINDOWS * self._profile.settings.window_seconds
        self._task, self._task_seconds = task, seconds
        self._period = _Period(self._profile, max(self._settings.answer_seconds, least))

    def _hear_switch(self, samples: Array, task: int) -> Answer | None:
        period, certainty = self._period, max(self._settings.certainty, SWITCH_CERTAINTY)
        for seconds in period.hear(samples):
            if period.evidence.probabilities()[task] > 0.5:
                period.evidence.clear()  # being slow to switch does not count against the wearer
            elif period.evidence.sure_of(certainty) is not None:
                word: Word = "yes" if self._profile.tasks[task] == "yes" else "no"
                return Answer(word, self._task_seconds + seconds)
        if period.seconds_left:
            return None
        bad_signal = period.bad_signal
        return Answer(None, self._task_seconds + period.seconds, bad_signal, not bad_signal)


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
