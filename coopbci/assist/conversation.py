"""The yes/no communicator: the carer's own questions, the self-test, and picking a phrase."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from coopbci.assist.mood import MoodMeter
from coopbci.assist.question import Answer, Question, SelfTestResult, Word, known_questions, tally
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.text import read_text
from coopbci.language import N_, _
from coopbci.settings.tasks import AskSettings

MAX_PHRASES = 16
LONGEST_PHRASE = 60
MAX_UNANSWERED = 3  # questions in a row, after which no phrase is picked
USUAL_PHRASES = (
    N_("I am thirsty"),
    N_("I am hungry"),
    N_("I am too hot"),
    N_("I am too cold"),
    N_("Please move me"),
    N_("I would like to rest"),
    N_("I would like company"),
    N_("Thank you"),
)

ANSWERS: dict[Word | None, str] = {"yes": N_("Yes"), "no": N_("No"), None: N_("Not sure")}


def read_phrases(path: Path) -> tuple[str, ...]:
    """Return the lines of a text file, without blank ones, repeats and `#` comments."""
    lines = (" ".join(line.split()) for line in read_text(path).splitlines())
    phrases = tuple(dict.fromkeys(line for line in lines if line and not line.startswith("#")))
    if not 1 <= len(phrases) <= MAX_PHRASES:
        words = _("{path} has {count} phrases. Write 1 to {most}, one a line.")
        raise InputError(words.format(path=path, count=len(phrases), most=MAX_PHRASES))
    if long := next((phrase for phrase in phrases if len(phrase) > LONGEST_PHRASE), None):
        words = _("{path}: shorten {start}... to {most} characters.")
        raise InputError(words.format(path=path, start=repr(long[:30]), most=LONGEST_PHRASE))
    return phrases


class PhrasePicker:
    """Halves the list with each answer, and takes a phrase only on a yes to that phrase alone.

    So a single wrong answer can waste a try, but to say the wrong thing takes two. Answering no
    throughout picks nothing.
    """

    def __init__(self, phrases: Sequence[str]) -> None:
        self.phrases = self.remaining = tuple(phrases)
        self.chosen: str | None = None
        self._unanswered = 0

    @property
    def offered(self) -> tuple[str, ...]:
        """The phrases of which the next question asks whether it is one."""
        return self.remaining[: (len(self.remaining) + 1) // 2]

    @property
    def confirming(self) -> bool:
        return len(self.remaining) == 1

    @property
    def done(self) -> bool:
        return not self.remaining

    def hear(self, word: Word | None) -> None:
        self._unanswered = 0 if word else self._unanswered + 1
        if word is None:
            self.remaining = self.remaining if self._unanswered < MAX_UNANSWERED else ()
        elif self.confirming:
            self.chosen, self.remaining = self.remaining[0] if word == "yes" else None, ()
        else:
            self.remaining = self.offered if word == "yes" else self.remaining[len(self.offered) :]


@dataclass(frozen=True, slots=True)
class Reply:
    """An answer, the `truth` where it is known, and the `phrase` that it completed, if any."""

    answer: Answer
    truth: Word | None = None
    phrase: str | None = None

    @property
    def text(self) -> str:
        return self.phrase or _(ANSWERS[self.answer.word])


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
        self.tally: SelfTestResult | None = None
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
            words = _("Self-test, question {number} of {total}")
            return words.format(number=done + 1, total=done + len(self._known))
        return _("Pick a phrase") if self.picker else ""

    @property
    def wording(self) -> str:
        """The next question, where the program and not the carer asks it."""
        if self.picker:
            offered = self.picker.offered
            if self.picker.confirming:
                return _("Shall I say: {phrase}?").format(phrase=self.shown(offered[0]))
            return _("Is it this?") if len(offered) == 1 else _("Is it one of these?")
        return _(self._known[0][0]) if self._known else ""

    def shown(self, phrase: str) -> str:
        """Translate one of the usual phrases. Those from the user's file stay as they are."""
        return phrase if self.settings.phrases else _(phrase)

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
        if self.picker:
            self.picker.hear(answer.word)
            phrase = self.picker.chosen
            self.picker = None if self.picker.done else self.picker
        self.question, self.reply = None, Reply(answer, truth, phrase)
        return self.reply
