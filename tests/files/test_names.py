"""A class list, as it is pasted."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.files.names import MAX_NAMES, names_in
from coopbci.settings.session import MAX_NAME_LENGTH
from coopbci.text import plain_text


@pytest.mark.parametrize(
    "pasted",
    [
        "Ana Ruiz\nZoë O'Neil\n",
        "\ufeffName\r\nAna Ruiz\r\n\r\n Zoë\u00a0O'Neil \r\n",
        "Ana\tRuiz\rZoë\tO'Neil",
        "1\tAna\tRuiz\t7b\tana@example.org\n2\tZoë\tO'Neil\t7b\t\n",
        "Nr.\tVorname\tNachname\tOrt\n1\tAna\tRuiz\tUlm\n2\tZoë\tO'Neil\tKiel",
        "Class 7b, spring\t\t\n\t\t\nTown\tFirst name\tSurname\nUlm\tAna\tRuiz\nKiel\tZoë\tO'Neil",
        "Nombre;Apellidos\nAna;Ruiz\nZoë;O'Neil",
        'No,Name,Town\n1,Ana Ruiz,Ulm\n2,"Zoë O\'Neil",Kiel',
        "1,Ana Ruiz,7b\n2,Zoë O'Neil,7b",
        '"Ana\nRuiz"\nZoë O\'Neil',
        "Name, Class, Born\nAna Ruiz, 7b, 2013\nZoë O'Neil, 7b, 2012",
        "1. Ana Ruiz\n2) Zoë O'Neil",
        "Ana Ruiz, Zoë O'Neil",
        "Ana Ruiz\tZoë O'Neil",
    ],
)
def test_a_list_gives_the_same_names_however_it_was_kept(pasted):
    assert names_in(pasted) == ["Ana Ruiz", "Zoë O'Neil"]


def test_a_comma_within_a_name_stays_and_namesakes_are_told_apart():
    assert names_in("Ruiz, Ana\nLi\nli\nLi") == ["Ruiz, Ana", "Li", "li 2", "Li 3"]


@given(st.text(st.characters() | st.sampled_from('\t\n\r";, a'), max_size=300))
def test_any_text_gives_names_that_can_play_together(text):
    names = names_in(text)
    assert len({plain_text(name) for name in names}) == len(names) <= MAX_NAMES
    assert all(0 < len(name) <= MAX_NAME_LENGTH and name == name.strip() for name in names)
