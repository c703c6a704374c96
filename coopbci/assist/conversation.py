"""The yes/no communicator: the carer's own questions, the self-test, and picking a phrase."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from coopbci.assist.mood import MoodMeter
from coopbci.assist.phrases import PhrasePicker
from coopbci.assist.question import Answer, Question, Word
from coopbci.assist.self_test import Tally, known_questions, tally
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.eeg import Recording
from coopbci.settings.ask import AskSettings

NOT_SURE = "Not sure"


@dataclass(frozen=True, slots=True)
class Reply:
    """An answer, the `truth` where it is known, and the `phrase` that it completed, if any."""

    answer: Answer
    truth: Word | None = None
    phrase: str | None = None

    @property
    def text(self) -> str:
        return self.phrase or (self.answer.word or NOT_SURE).capitalize()


class Conversation:
    """`listen` opens a question, and `push` returns its reply. It has no clock or window.

    `question` is the one being answered, `reply` the latest, and `tally` the result of a self-test
    that has just ended.
    """

    def __init__(self, profile: TaskProfile, settings: AskSettings) -> None:
        self.profile, self.settings = profile, settings
        self.question: Question | None = None
        self.reply: Reply | None = None
        self.picker: PhrasePicker | None = None
        self.tally: Tally | None = None
        self._known: list[tuple[str, Word]] = []
        self._results: list[tuple[Word, Answer]] = []
        self.record_baseline()

    @property
    def truth(self) -> Word | None:
        """The right answer to the self-test's next question."""
        return self._known[0][1] if self._known else None

    @property
    def heading(self) -> str:
        if self._known:
            done = len(self._results)
            return f"Self-test, question {done + 1} of {done + len(self._known)}"
        return "Pick a phrase" if self.picker else ""

    @property
    def wording(self) -> str:
        """The next question, where the program and not the carer asks it."""
        if self.picker:
            offered = self.picker.offered
            if self.picker.confirming:
                return f"Shall I say: {offered[0]}?"
            return f"Is it {'this' if len(offered) == 1 else 'one of these'}?"
        return self._known[0][0] if self._known else ""

    def record_baseline(self) -> None:
        self.meter = MoodMeter(self.profile.rate, self.profile.used, self.settings.baseline_seconds)

    def cancel(self) -> None:
        """Go back to the carer's own questions."""
        self.question = self.reply = self.picker = self.tally = None
        self._known, self._results = [], []

    def begin_self_test(self, rng: random.Random) -> None:
        self.cancel()
        self._known = known_questions(rng)

    def begin_phrases(self, phrases: Sequence[str]) -> None:
        self.cancel()
        self.picker = PhrasePicker(phrases)

    def listen(self) -> None:
        self.question = Question(self.profile, self.settings)
        self.reply = self.tally = None

    def push(self, chunk: Recording) -> Reply | None:
        if not self.question:  # the tasks change the rhythms far more than any mood does
            self.meter.push(chunk.pick(self.profile.used).samples)
            return None
        answer = self.question.push(chunk.pick(self.profile.channels).samples)
        return self._conclude(answer) if answer else None

    def lose_signal(self) -> Reply | None:
        """End any open question: with no samples, its countdown would never run out."""
        self.meter.forget_recent()
        if not self.question:
            return None
        return self._conclude(Answer(None, self.settings.answer_seconds, bad_signal=True))

    def _conclude(self, answer: Answer) -> Reply:
        truth, phrase = self.truth, None
        if truth:
            self._results.append((truth, answer))
            del self._known[0]
            self.tally = None if self._known else tally(self._results)
        if self.picker and answer.word:
            self.picker.hear(answer.word)
            phrase = self.picker.chosen
            self.picker = None if self.picker.done else self.picker
        self.question, self.reply = None, Reply(answer, truth, phrase)
        return self.reply
