import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from coopbci.assist.speller.keyboard import (
    BACKSPACE,
    CASE,
    ENTER,
    LEFT,
    PAGE,
    RIGHT,
    SPACE,
    WORDS,
    Keyboard,
)
from coopbci.assist.speller.language import Language, is_profane
from coopbci.assist.speller.lexicon import lexicon_of_text, read_word_list
from coopbci.assist.speller.typing_state import TypingState, copyable, next_key
from coopbci.errors import InputError
from tests.spelling import language


def offers(before):
    return language().forecast(before).offers


def pressed(keys, before=""):
    keyboard = Keyboard(language(), before)
    for key in keys:
        keyboard = keyboard.press(key)
    return keyboard


def copied(text, writing):
    """Return the choices that type `text`."""
    choices = []
    while target := writing.scene.target:
        choices.append(next(choice for choice in writing.prior if target in tuple(choice)))
        writing.take(choices[-1])
        assert len(choices) < 40 * (len(text) + 10)
    assert writing.scene.keyboard.text in (text, text + " ")
    return choices


def test_completion_next_word_and_correction():
    assert "tomorrow" in offers("See you tomo")
    assert offers("Thank ")[0] == "you"
    assert "receive" in offers("I recieve")
    assert "because" in offers("It is becuase")
    assert "don't" in offers("I don")


def test_a_word_is_learnt_with_its_capital_once_it_is_finished_and_not_if_deleted():
    assert "Zorblat" not in offers("Call z")
    assert offers("Ask Zorblat now. Call z")[0] == "Zorblat"
    earlier = Language(lexicon_of_text("call the zoo"), history="Please call Zorblat.")
    assert "Zorblat" in earlier.forecast("Now call ").offers


@pytest.mark.parametrize("before", ["fuc", "fcuk", "Oh shi", "You bitc", "porn", "asshol", "cun"])
def test_profanity_is_not_offered_unprompted(before):
    assert not {"fuck", "fucking", "shit", "bitch", "porn", "asshole", "cunt"} & set(offers(before))


def test_profanity_can_be_spelt_and_is_then_the_persons_own():
    assert pressed("shit", "Oh ").text == "Oh shit"
    assert "shit" in offers("Oh shit. Oh shi")


def test_words_that_a_patient_needs_are_not_taken_for_profanity():
    needed = "toilet urine vomit pee poo breast penis vagina sex pain assist class cocktail"
    assert not any(map(is_profane, needed.split()))


def test_the_editing_keys():
    assert pressed(["h", "i", SPACE, CASE, "a", "l"]).text == "Hi Al"
    assert pressed([CASE, "h", ENTER, "a"]).text == "h\nA"
    assert pressed([PAGE, "4", "2", SPACE, "x"], "At ").text == "At 42 x"
    assert pressed([LEFT, LEFT, "x", RIGHT, BACKSPACE], "abcd").text == "abxd"
    assert pressed([LEFT, BACKSPACE, RIGHT]).text == ""


def test_a_word_is_taken_whole_undone_whole_and_closes_up_to_a_full_stop():
    assert pressed([WORDS[0]], "Thank y").text == "Thank you "
    assert pressed([WORDS[0], BACKSPACE], "Thank y").text == "Thank y"
    assert pressed([WORDS[0], PAGE, "."], "Thank y").text == "Thank you. "
    assert pressed([WORDS[0], ENTER], "Thank y").text == "Thank you\n"


@given(st.text("abqzE '.1é\n", max_size=12), st.integers(0, 1))
def test_no_prior_puts_a_key_out_of_reach(before, page):
    keyboard = Keyboard(language(), before, page=page)
    prior = keyboard.prior()
    assert len(keyboard.grid) == 36
    assert set(prior) == set(keyboard.grid) - {" "}
    assert sum(prior.values()) == pytest.approx(1)
    assert min(prior.values()) >= 0.2 / 36 - 1e-12
    assert prior[BACKSPACE] >= 0.07


@given(
    st.text("abeqtIZ 7.,'\n", min_size=1, max_size=8).filter(str.strip),
    st.sampled_from(["p300", "ssvep", "hybrid"]),
    st.lists(st.integers(0, 35), max_size=4),
)
@example("I .", "p300", [])
def test_any_text_can_be_typed_in_any_mode_after_any_mistakes(text, mode, mistakes):
    text = copyable(text, Keyboard(language()))
    writing = TypingState(Keyboard(language()), mode, text)
    for mistake in mistakes:
        writing.take(list(writing.prior)[mistake % len(writing.prior)])
    copied(text, writing)


def test_prediction_saves_keys_and_three_boxes_reach_a_key_in_a_few_steps():
    text = "Thank you for the information."
    keys = len(copied(text, TypingState(Keyboard(language()), "p300", text)))
    assert keys < 0.6 * len(text)
    assert len(copied(text, TypingState(Keyboard(language()), "ssvep", text))) < 4 * keys


def test_a_text_with_no_key_is_refused():
    with pytest.raises(InputError, match="no 'é'"):
        copyable("café", Keyboard(language()))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_another_language_is_a_word_list(tmp_path, encoding):
    path = tmp_path / "words.txt"
    lines = "# Wörter und Zahlen\r\nschön 50\r\nStraße,30\r\nschon\t90\r\nsehr schön 9\r\nsehr 70"
    path.write_text(lines, encoding=encoding, newline="")
    german = Language(read_word_list(path))
    assert german.forecast("Die st").offers == ("Straße",)
    assert german.forecast("Ja sch").offers[:2] == ("schon", "schön")
    assert german.forecast("Sehr sch").offers[:2] == ("schön", "schon")
    copied("Größe", TypingState(Keyboard(german), "p300", "Größe"))


def test_an_alphabet_of_more_than_26_letters_spills_onto_another_page(tmp_path):
    path = tmp_path / "words.txt"
    pangram = "съешь же ещё этих мягких французских булок да выпей чаю"
    path.write_text(pangram.replace(" ", "\n"), encoding="utf-8")
    keyboard = Keyboard(Language(read_word_list(path)))
    backwards = copyable(pangram[::-1], keyboard)
    assert next_key(backwards, keyboard)
    assert PAGE in copied(backwards, TypingState(keyboard, "p300", backwards))


def test_a_list_with_no_words_is_refused(tmp_path):
    (tmp_path / "words.txt").write_text("12 34\n\n")
    with pytest.raises(InputError, match="holds no words"):
        read_word_list(tmp_path / "words.txt")


@pytest.mark.parametrize(
    "text",
    [
        'word,count\nder,"1,200"\nüber,300',
        "der;1.200\nüber;300",
        "der\t1\u202f200\nüber\t300",
        "der 1.200\nüber 0.3",
    ],
)
def test_a_spreadsheets_counts_are_read_and_its_heading_is_not(tmp_path, text):
    (path := tmp_path / "words.csv").write_text(text, encoding="utf-8")
    lexicon = read_word_list(path)
    assert lexicon.words.share("der") == pytest.approx(0.8)
    assert not lexicon.after("word").words
