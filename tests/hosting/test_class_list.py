"""A class list, as it is pasted."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.hosting import class_list
from coopbci.hosting.steps.classes import Reading
from coopbci.settings.session import MAX_NAME_LENGTH
from coopbci.text import plain_text


def names_in(text):
    table = class_list.table_in(text)
    return Reading(table, *class_list.guess(table)).names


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
        *(
            f"{headings}\nAna\tRuiz\nZoë\tO'Neil"
            for headings in (
                "Surname\tForename",
                "Student First Name\tStudent Last Name",
                "first_name\tlast_name",
                "First\tLast",
                "Nom\tPrénom",
            )
        ),
        "Participant\nAna Ruiz\nZoë O'Neil",
        "Year 7 science, 2026\nAna\tRuiz\nZoë\tO'Neil",
        "Ana Ruiz\t12\nZoë O'Neil\t9\nTotal\t21",
        "Ana Ruiz\tF\nZoë O'Neil\tM",
    ],
)
def test_a_list_gives_the_same_names_however_it_was_kept(pasted):
    assert names_in(pasted) == ["Ana Ruiz", "Zoë O'Neil"]


def test_a_comma_within_a_name_stays_and_namesakes_are_told_apart():
    assert names_in("Ruiz, Ana\nLi\nli\nLi") == ["Ruiz, Ana", "Li", "li 2", "Li 3"]


@given(st.text(st.characters() | st.sampled_from('\t\n\r";, a'), max_size=300))
def test_any_text_gives_names_that_can_play_together(text):
    names = names_in(text)
    assert len({plain_text(name) for name in names}) == len(names) <= class_list.MAX_ROWS
    assert all(0 < len(name) <= MAX_NAME_LENGTH and name == name.strip() for name in names)
