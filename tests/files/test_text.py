"""Users' text files, and what is said of mistakes in settings."""

from enum import StrEnum
from typing import Annotated, Literal

import pytest
from msgspec import Meta

from coopbci import InputError
from coopbci.files import text
from coopbci.files.settings import load_settings, read_toml
from coopbci.files.text import read_text
from coopbci.settings.base import Settings, check


class Side(StrEnum):
    LEFT = "left"
    RIGHT = "right"


class Seat(Settings, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1, max_length=9)]
    side: Side | None = None


class Rules(Settings, frozen=True, kw_only=True):
    taper: Literal["hamming", "blackman"] = "hamming"
    speed: Annotated[float, Meta(gt=0, le=20)] = 1.5
    band: tuple[float, float] = (9, 13)
    sound: bool = True

    def __post_init__(self):
        if self.band[0] > self.band[1]:
            raise ValueError("band must rise")


class Session(Settings, frozen=True, kw_only=True):
    rules: Rules = Rules()
    seats: tuple[Seat, ...] = ()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_in_any_encoding_and_line_ending(tmp_path, encoding):
    (path := tmp_path / "words.txt").write_bytes(
        "Größe\r\nJosé “sí”\rl’été €\nend".encode(encoding)
    )
    assert read_text(path) == "Größe\nJosé “sí”\nl’été €\nend\n"


def test_an_old_code_page_is_said_to_be_taken_as_western(tmp_path, caplog):
    (path := tmp_path / "words.txt").write_bytes("yes\nIñigo\n".encode("cp1252"))
    assert read_text(path) == "yes\nIñigo\n"
    assert "save as UTF-8" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_only_accent_may_come_after_any_amount_of_plain_text(tmp_path, encoding):
    words = "a long word\n" * (text.BLOCK_BYTES // 4) + "Tür\n"
    (path := tmp_path / "words.txt").write_bytes(words.encode(encoding) + bytes(3000))
    assert read_text(path) == words


def test_a_huge_text_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 2**20)
    (path := tmp_path / "words.txt").write_text("a long word\n" * 100_000)
    with pytest.raises(InputError, match="larger than 1 MB"):
        read_text(path)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[rulse]", "there is no key 'rulse'. Did you mean 'rules'?"),
        ("[rules]\nSpeed = 2", "there is no key 'rules.Speed'. Did you mean 'speed'?"),
        ("speed = 2", "there is no key 'speed'. It belongs under [rules]."),
        ("[[seats]]\nname = 'a'\n[[seats]]\nnme = 'b'", "'seats[2].nme'. Did you mean 'name'?"),
        ("[[seats]]\nside = 'left'", "the key 'seats[1].name' is missing."),
        ("[rules]\ntaper = 'Haming'", "rules.taper cannot be \"Haming\". Did you mean 'hamming'?"),
        ("[rules]\ntaper = 3", "rules.taper cannot be 3. Choose from: blackman, hamming."),
        ("[[seats]]\nname = 'a'\nside = 'lft'", 'seats[1].side cannot be "lft". Did you mean \'le'),
        ("[rules]\nspeed = '2 s'", 'speed must be a number (above 0 and at most 20), not "2 s"'),
        ("[rules]\nspeed = '1,500'", 'must be a number (above 0 and at most 20), not "1,500"'),
        (
            "[rules]\nspeed = '21'",
            'rules.speed must be a number (above 0 and at most 20), not "21"',
        ),
        ("[rules]\nspeed = " + "9" * 5000, "9…\nThat is a number of far too many digits"),
        ("[rules]\nband = [nan, -" + "9" * 5000 + "]", "line 2: band = [nan, -999"),
        ("[rules]\ntaper = 0x" + "f" * 5000, "f…\nThat is a number of far too many digits"),
        ("[rules]\nspeed = " + "9" * 50_000, "line 2: speed = 999"),
        ("[rules]\nspeed = nan", "rules.speed must be a number (above 0 and at most 20), not nan"),
        ("[rules]\nband = [1, inf]", "rules.band[2] must be a number, not nan or inf."),
        ("[rules]\nband = [1, 'inf']", "rules.band[2] must be a number, not nan or inf."),
        ("[rules]\nband = [1]", "rules.band must be a list of 2 values"),
        ("[rules]\nband = [9, 1]", "rules: band must rise."),
        ("[rules]\nsound = 'no'", "rules.sound must be true or false, without quotes"),
        ("[[seats]]\nname = ''", "seats[1].name must be text in quotes (1 to 9 characters)"),
        ("[seats]\nname = 'a'", "seats must be tables, each headed [[seats]], not a table."),
        ("rules = 'free'", "rules must be a table, headed [rules]"),
        ("[rules]\ntaper = hamming", "line 2: taper = hamming\nPut text in quotes"),
        ("[rules]\ntaper = “hamming”", "Use straight quotes"),
        ("[rules]\nspeed = 1,5", "Write decimals with a point"),
        ("[rules]\nspeed = 2 s", "without a unit"),
        ("[rules]\nsound = True", "in small letters"),
        ("[rules]\nspeed = 1\nspeed = 2", "line 3: speed = 2\nThat is set twice"),
        ('folder = "C:\\Users\\me"', "In a path, write / for \\"),
        ('folder = "C:\\temp\\new"', "In a path, write / for \\"),
        ("seats = [", "Check that each quote and bracket is closed."),
        ("a = " + "[" * 3000, "is not valid TOML"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_in_settings_names_the_file_the_key_and_the_remedy(tmp_path, toml, message):
    (path := tmp_path / "my.toml").write_text(toml, encoding="utf-16")
    with pytest.raises(InputError) as caught:
        check(Session, read_toml(path), str(path))
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)
    assert len(str(caught.value).splitlines()) <= 2


def test_a_spelling_that_can_mean_only_one_thing_is_accepted(tmp_path):
    rules = {"taper": "BLACKMAN", "speed": " 2.5", "band": ["8", 12], "sound": "False"}
    session = check(Session, {"rules": rules, "seats": [{"name": "007", "side": "Left"}]}, "")
    assert session.rules == Rules(taper="blackman", speed=2.5, band=(8, 12), sound=False)
    assert session.seats == (Seat(name="007", side=Side.LEFT),)

    (path := tmp_path / "my.toml").write_text(
        '[game]\ncourse = "SPRINT"\nunits_per_second = "1.5"\nwait_for_players = "2"\n'
        f'[decoder]\npreset = "Thesis"\n# {"9" * 400}'
    )
    game = {"course": "sprint", "units_per_second": 1.5, "wait_for_players": 2}
    assert load_settings(path) == load_settings(None, game=game, decoder={"preset": "thesis"})
