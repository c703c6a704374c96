import random

import msgspec
import pytest

from coopbci.assist.conversation import Conversation, read_phrases
from coopbci.assist.mood import Mood, MoodMeter
from coopbci.assist.question import OPPOSITE, Answer, Question, tally
from coopbci.errors import InputError
from coopbci.headsets.simulated.synthetic import TaskSubject
from coopbci.settings.tasks import ASK_PRESETS
from tests.task_support import YES_NO, doing, loose, task_profile

DEFAULT, IRELAND = ASK_PRESETS["default"], ASK_PRESETS["ireland"]


def answering(subject, word, question, *, lag=0):
    """Yield half seconds of EEG from a wearer who switches `lag` of them after the second tone."""
    for _ in range(40):
        lag -= question.switching
        yield doing(subject, word if lag >= 0 else OPPOSITE[word], 0.5)


def answer_to(word, settings=DEFAULT, skill=1.0, lag=0):
    question = Question(task_profile(YES_NO, settings.preset, skill), settings)
    chunks = answering(TaskSubject(YES_NO, seed=1, skill=skill), word, question, lag=lag)
    return next(filter(None, (question.push(chunk.samples) for chunk in chunks)))


@pytest.mark.parametrize("word", YES_NO)
def test_the_default_stops_early_and_the_majority_takes_seven_seconds_and_the_switch(word):
    quick, slow, majority = answer_to(word), answer_to(word, lag=4), answer_to(word, IRELAND)
    assert quick.word == slow.word == majority.word == word
    assert 5 <= quick.seconds <= 7
    assert quick.seconds < slow.seconds <= quick.seconds + 2
    assert 9 < majority.seconds < 14


@pytest.mark.parametrize("settings", [DEFAULT, IRELAND])
@pytest.mark.parametrize("word", YES_NO)
def test_a_signal_that_stays_in_one_state_gives_no_answer(word, settings):
    answer = answer_to(word, settings, lag=1000)
    assert (answer.word, answer.unchanged) == (None, True)


@pytest.mark.parametrize("state", [*YES_NO, "neither"])
def test_a_signal_that_stays_in_one_state_requests_nothing(state):
    conversation, subject = (
        Conversation(task_profile(), DEFAULT, by_tasks=True),
        TaskSubject(YES_NO, seed=1),
    )
    for _ in range(3):
        conversation.listen()
        while not (reply := conversation.push(doing(subject, state, 1))):
            pass
        assert reply.answer.word is None


def test_no_evidence_is_not_sure():
    assert answer_to("yes", skill=0.0) == Answer(None, 7.0)


@pytest.mark.parametrize("settings", [DEFAULT, IRELAND])
def test_a_bad_signal_gives_no_answer(settings):
    samples = doing(TaskSubject(YES_NO, seed=1), "yes", 7).samples
    samples[450:] = loose(len(samples) - 450)
    profile = task_profile(YES_NO, settings.preset)
    assert Question(profile, settings).push(samples) == Answer(None, 7.0, bad_signal=True)


def test_a_headset_that_comes_off_is_no_switch():
    question = Question(task_profile(), DEFAULT)
    assert question.push(doing(TaskSubject(YES_NO, seed=1), "no", 4).samples) is None
    answer = question.push(loose(7 * 256))
    assert (answer.word, answer.bad_signal) == (None, True)


@pytest.mark.parametrize("size", [1, 12, 100, 700])
def test_an_answer_does_not_depend_on_chunks(size):
    subject = TaskSubject(YES_NO, seed=1)
    first, second = (doing(subject, word, 7).samples for word in ("no", "yes"))
    whole, question = Question(task_profile(), DEFAULT), Question(task_profile(), DEFAULT)
    whole.push(first)
    for at in range(0, len(first), size):
        if not question.switching:
            question.push(first[at : at + size])
    answers = (question.push(second[at : at + size]) for at in range(0, len(second), size))
    assert (answer := next(filter(None, answers))) == whole.push(second)
    assert answer.word == "no"


def test_ten_of_ten_in_seven_seconds_is_the_published_rate():
    assert tally([("yes", Answer("yes", 7))] * 10).bits_per_minute == pytest.approx(8.57, abs=0.01)
    half = tally([("no", Answer("no", 7)), ("no", Answer(None, 7))])
    assert (half.accuracy, half.bits_per_minute) == (1, pytest.approx(60 / 14))
    assert tally([("no", Answer(None, 7))]).accuracy is None


def test_the_carers_phrases_are_read_as_an_editor_saves_them(tmp_path):
    path = tmp_path / "phrases.txt"
    path.write_text("# mine\r\nJ’ai  soif\r\n\r\n水\r\n水\r\n", encoding="utf-16")
    assert read_phrases(path) == ("J’ai soif", "水")
    for text, words in (("\n", "0 phrases"), ("x" * 61, "shorten")):
        path.write_text(text)
        with pytest.raises(InputError, match=words):
            read_phrases(path)


def reply_to(conversation, subject, word):
    conversation.listen()
    chunks = answering(subject, word, conversation.question)
    return next(filter(None, map(conversation.push, chunks)))


def test_a_self_test_scores_what_was_answered():
    conversation, subject = (
        Conversation(task_profile(), DEFAULT, by_tasks=True),
        TaskSubject(YES_NO, seed=1),
    )
    conversation.begin_self_test(random.Random(0))
    truths = []
    while conversation.truth:
        assert conversation.heading == f"Self-test, question {len(truths) + 1} of 10"
        truths.append(reply_to(conversation, subject, "yes").truth)
    assert sorted(truths) == ["no"] * 5 + ["yes"] * 5
    assert (conversation.tally.right, conversation.tally.bits_per_minute) == (5, 0)


def test_a_lost_signal_ends_the_question():
    conversation = Conversation(task_profile(), DEFAULT, by_tasks=True)
    conversation.listen()
    assert conversation.lose_signal().answer == Answer(None, 7, bad_signal=True)
    assert not conversation.busy


def test_the_baseline_waits_while_a_question_is_answered():
    settings = msgspec.structs.replace(DEFAULT, baseline_seconds=5)
    conversation, subject = (
        Conversation(task_profile(), settings, by_tasks=True),
        TaskSubject(YES_NO, seed=1),
    )
    reply_to(conversation, subject, "no")
    assert conversation.meter.baseline_left == 5
    conversation.push(doing(subject, "", 5))
    assert conversation.meter.baseline_left == 0


@pytest.mark.parametrize(
    ("baseline", "now", "mood"),
    [
        ("", "alpha", Mood("relaxed", "negative")),
        ("alpha", "beta", Mood("focused", "positive")),
        ("alpha", "theta", Mood("drowsy", "positive")),
    ],
)
def test_mood_names_the_band_that_rose_most(baseline, now, mood):
    subject = TaskSubject(("alpha", "beta", "theta"))
    meter = MoodMeter(subject.rate, subject.channels, 20)
    meter.push(doing(subject, baseline, 20).samples)
    assert meter.mood() is None
    meter.push(doing(subject, now, 10).samples)
    assert meter.mood() == mood
    meter.push(loose(2560))
    assert meter.mood() is None


def test_steady_eeg_is_mostly_neutral():
    subject = TaskSubject(YES_NO)
    meter = MoodMeter(subject.rate, subject.channels, 30)
    meter.push(subject.emit(30 * 256))
    moods = [meter.push(subject.emit(2560)) or meter.mood() for _ in range(10)]
    assert moods.count(Mood("neutral", "neutral")) >= 8


def test_a_small_rise_is_neutral_and_valence_needs_af7():
    eeg = doing(TaskSubject(YES_NO), "", 10).pick(("TP9",))
    meter = MoodMeter(eeg.rate, eeg.channels, 10)
    meter.push(eeg.samples)
    meter.push(eeg.samples * 1.04)
    assert meter.mood() == Mood("neutral", None)


@pytest.mark.parametrize(
    ("right", "wrong", "passed"), [(10, 0, True), (8, 1, True), (8, 2, False), (7, 0, False)]
)
def test_the_self_test_is_passed_by_many_right_and_hardly_any_wrong(right, wrong, passed):
    words = ["yes"] * right + ["no"] * wrong + [None] * (10 - right - wrong)
    assert tally([("yes", Answer(word, 3)) for word in words]).passed == passed
