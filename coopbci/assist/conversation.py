"""The yes/no communicator: the carer's own questions, the self-test, and the wearer's call."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from coopbci.assist.mood import MoodMeter
from coopbci.assist.question import Answer, Question, SelfTestResult, Word, known_questions, tally
from coopbci.assist.switch import Scanner, Switch
from coopbci.decoding.decoders import GameProfile
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.text import read_text
from coopbci.language import N_, _
from coopbci.settings.tasks import AskSettings

MAX_PHRASES = 16
LONGEST_PHRASE = 60
ROUNDS = 2  # of the phrases with no press, after which they close
OPENING = N_("Rest, to hear the phrases.")
USUAL_PHRASES = (
    N_("I need help"),
    N_("I am in pain"),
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


@dataclass(frozen=True, slots=True)
class Reply:
    """An answer and the `truth`, where that is known, or else a `phrase` that was chosen."""

    answer: Answer
    truth: Word | None = None
    phrase: str | None = None


Heard = Reply | Literal["call", "offered", "closed"] | None


def _word(item: str) -> Word:
    return "yes" if item == "yes" else "no"


class Conversation:
    """The carer's questions, the self-test, and the wearer's call and phrases. It has no clock.

    `listen` opens a question. With `by_tasks` it is answered by the task of yes or of no, as the
    `question`, and otherwise by a press while the `scanner` offers that word. `reply` is the
    latest, and `tally` the result of a self-test that has just ended.
    """

    def __init__(self, profile: GameProfile, settings: AskSettings, *, by_tasks: bool) -> None:
        self.profile, self.settings, self.by_tasks = profile, settings, by_tasks
        self.switch = Switch(profile, settings)
        self.cancel()
        self.record_baseline()

    @property
    def busy(self) -> bool:
        return bool(self.question or self.scanner)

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
        return _("Pick a phrase") if self.phrases else ""

    @property
    def wording(self) -> str:
        """The self-test's next question."""
        return _(self._known[0][0]) if self._known else ""

    def shown(self, phrase: str) -> str:
        """Translate one of the usual phrases. Those from the user's file stay as they are."""
        return phrase if self.settings.phrases else _(phrase)

    def record_baseline(self) -> None:
        self.meter = MoodMeter(self.profile.rate, self.profile.used, self.settings.baseline_seconds)

    def cancel(self) -> None:
        """Go back to the carer's own questions."""
        self.question: Question | None = None
        self.scanner: Scanner | None = None
        self.reply: Reply | None = None
        self.tally: SelfTestResult | None = None
        self.phrases: tuple[str, ...] = ()
        self.confirming = self._may_call = False
        self._known: list[tuple[str, Word]] = []
        self._results: list[tuple[Word, Answer]] = []
        self._scanned_seconds = 0.0

    def begin_self_test(self, rng: random.Random) -> None:
        self.cancel()
        self._known = known_questions(rng)

    def begin_phrases(self, phrases: Sequence[str]) -> None:
        self.cancel()
        self.phrases = tuple(phrases)
        self._scan_phrases(_(OPENING))

    def listen(self) -> None:
        self.reply, self.tally, self._scanned_seconds = None, None, 0.0
        self.confirming = self._may_call = False
        if self.by_tasks and isinstance(self.profile, TaskProfile):
            self.question = Question(self.profile, self.settings)
        else:  # slowly, since a yes that came late would be a no
            offers = {"yes": _("Press for yes"), "no": _("Press for no")}
            self.scanner = Scanner(offers, self.settings.answer_seconds, rounds=1)

    def push(self, chunk: Recording) -> Reply | None:
        if not self.busy:  # the tasks change the rhythms far more than any mood does
            self.meter.push(chunk.pick(self.profile.used).samples)
        answer = self.question and self.question.push(chunk.pick(self.profile.channels).samples)
        return self._conclude(answer) if answer else None

    def follow(self) -> Heard:
        """Call it after each push of the switch. A press that has answered cannot also call."""
        switch, scanner = self.switch, self.scanner
        if scanner is None:
            self._may_call |= switch.resting and not self.question
            if self._may_call and switch.held_seconds >= self.settings.call_seconds:
                self._may_call = False
                return "call"
            return None
        heard = scanner.follow(switch)
        if heard in (None, "offered"):
            return heard
        return self._end_scan(scanner, chosen=heard == "chosen")

    def lose_signal(self) -> Reply | None:
        """End any open question: with no samples, its countdown would never run out."""
        self.meter.forget_recent()
        if self.phrases or not self.busy:
            return None
        return self._conclude(Answer(None, self.settings.answer_seconds, bad_signal=True))

    def _scan_phrases(self, before: str = "") -> None:
        offers = {phrase: self.shown(phrase) for phrase in self.phrases}
        self.scanner = Scanner(offers, self.switch.scan_seconds, ROUNDS, before)
        self.confirming = False

    def _end_scan(self, scanner: Scanner, *, chosen: bool) -> Heard:
        """A second press confirms a choice, so one late or false press says nothing."""
        self._scanned_seconds += scanner.seconds
        if chosen and not self.confirming:
            item = self.shown(scanner.item) if self.phrases else _(ANSWERS[_word(scanner.item)])
            offer = {scanner.item: _("Shall I say: {phrase}?").format(phrase=item)}
            self.scanner, self.confirming = Scanner(offer, 2 * self.switch.scan_seconds, 1), True
            return None
        if not self.phrases:
            word = _word(scanner.item) if chosen else None
            return self._conclude(Answer(word, self._scanned_seconds, not self.switch.usable))
        if self.confirming and not chosen:
            self._scan_phrases()
            return None
        reply = Reply(Answer("yes", self._scanned_seconds), phrase=scanner.item) if chosen else None
        self.cancel()
        self.reply = reply
        return reply or "closed"

    def _conclude(self, answer: Answer) -> Reply:
        if truth := self.truth:
            self._results.append((truth, answer))
            del self._known[0]
            self.tally = None if self._known else tally(self._results)
        self.question, self.scanner, self.reply = None, None, Reply(answer, truth)
        return self.reply
