import os
import re
import shutil
import subprocess
import sys
from functools import partial

import pytest

import coopbci
from coopbci.analysis.bids.dataset import export_bids
from coopbci.analysis.export import export as export_tables
from coopbci.analysis.records import SessionChanged, SessionFolders, SourceFiles, find_records
from coopbci.analysis.report.gathering import gather
from coopbci.analysis.report.page import render
from coopbci.analysis.report.saving import save_report
from coopbci.game.match import Match, play_again
from coopbci.store.appending import AppendOnlyFile
from coopbci.store.classes import CLASS_FILE, Pupil, SchoolClass, load_class
from coopbci.store.documents import save_document
from coopbci.store.remembered import remember, remembered_in
from coopbci.store.sessions import EVENTS, load_session
from coopbci_clients.cli import reporting
from coopbci_clients.cli.main import run
from coopbci_clients.cli.reporting import summarise
from tests.clients.terminals import in_terminal
from tests.report_support import obedient, read_csv, scripted_match, simulated_profile
from tests.sessions import write_session
from tests.support import simulated_blocks

NAME = 'Zoë "Quix"'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """The partner's name is a word of the log, which a plain replacement would spoil."""
    root, profile = tmp_path_factory.mktemp("sessions"), coopbci.calibrate(**simulated_blocks())
    folder = write_session(root, (NAME, "relax"), profiles=[profile] * 2)
    gathered = gather(
        [SessionFolders(folder, recordings=())]
    )  # with no recordings, there are few figures to draw
    save_report(folder / "report.html", render(gathered), gathered.summary)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / original.name)


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def erase(name, root, *options):
    return run(["erase", name, str(root), *options])


@pytest.mark.parametrize(("erased", "kept"), [(NAME, "relax"), ("relax", NAME)])
def test_the_partner_s_record_still_replays_to_the_same_result(folder, erased, kept):
    before = {player.name: player.itr for player in summarise(folder).players}
    assert erase(erased.upper(), folder.parent, "--yes") == 0
    session = load_session(folder)
    match = Match(session.manifest.setup.course, session.manifest.setup.game)
    assert list(play_again(match, session.events))[-1] == session.result
    after = {player.name: player.itr for player in summarise(folder).players}
    (label,) = after.keys() - {kept}
    assert after == {kept: before[kept], label: before[erased]}
    assert len(list(folder.glob("players/*/eeg.csv"))) == 1


def test_no_trace_of_the_name_is_left_even_in_a_damaged_line(folder, capsys):
    shutil.copy(folder / "report.json", folder.parent)
    with (folder / EVENTS).open("ab") as log:
        log.write('{"type":"decision","t":1,"player":"Zoë \\"Quix'.encode())
    assert erase(NAME, folder.parent, "--yes") == 0
    left = contents(folder.parent)
    assert not [p for p, data in left.items() if b"quix" in data.lower() or "quix" in p.parent.name]
    assert not list(folder.parent.rglob("report.*"))
    assert "other computers" in capsys.readouterr().out


def test_the_last_person_takes_the_session_along_but_not_a_stranger_s_file(tmp_path, capsys):
    folder = write_session(tmp_path, ["Solo"], raw_eeg=False)
    (notes := folder / "report.csv").write_text("my own notes")
    assert erase("Solo", tmp_path, "--yes") == 0
    assert contents(tmp_path) == {notes: b"my own notes"}
    assert f"check it yourself: {notes.resolve()}" in capsys.readouterr().out


def test_a_session_that_is_being_written_is_left_as_it_is(folder, capsys):
    before, writer = contents(folder), AppendOnlyFile(folder / EVENTS, resume=True)
    status = erase(NAME, folder, "--yes")
    writer.close()
    assert (status, contents(folder)) == (1, before)
    assert "still being recorded" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "said"), [(NAME, "add --yes"), ("relox", "Did you mean 'relax'")])
def test_nothing_goes_without_a_yes_and_the_right_name(folder, capsys, name, said):
    before = contents(folder)
    assert (erase(name, folder), contents(folder)) == (1, before)
    assert said in capsys.readouterr().err


@pytest.mark.parametrize(("answer", "status", "recordings"), [("\n", 1, 2), ("yes\n", 0, 1)])
def test_it_asks_in_a_terminal(folder, answer, status, recordings):
    with in_terminal("erase", NAME, folder) as user:
        user.see("Type yes to erase")
        user.type(answer)
        assert user.finish()[0] == status
    assert len(list(folder.glob("players/*"))) == recordings


def export(folder, out, *options):
    assert run(["export", str(folder), "--out", str(out), *options]) == 0
    return contents(out)


def test_exports_and_reports_anywhere_in_the_folder_lose_the_person(folder, capsys):
    root = folder.parent
    before = export(folder, root / "out" / "export")
    (reports := root / "out" / "reports").mkdir()
    for kind in ("html", "json", "csv"):
        shutil.copy(folder / f"report.{kind}", reports / f"monday.{kind}")
    (theirs,) = root.rglob("*quix*.edf")
    shutil.copy(theirs, root / "renamed.edf")
    (notes := root / "visitors.txt").write_text(f"At ten: {NAME}", encoding="utf-16")
    capsys.readouterr()
    assert erase(NAME, root, "--yes") == 0

    said, left = capsys.readouterr().out, contents(root)
    assert [p for p, data in left.items() if b"quix" in (data + p.name.encode()).lower()] == []
    assert all(str(path.resolve()) in said for path in (theirs, reports / "monday.html"))
    assert f"check it yourself: {notes.resolve()}" in said
    for path, data in before.items():
        if path.suffix == ".csv":
            kept = [line for line in data.splitlines() if b"Quix" not in line]
            assert left[path].splitlines() == kept
        elif path != theirs:
            assert left[path] == data


def test_an_export_is_erased_after_its_session_has_gone_but_no_namesake_of_its_files(tmp_path):
    folder = write_session(tmp_path, ["名前", "P01"])
    anonymous = export(folder, tmp_path / "anonymous", "--anonymous")
    export(folder, tmp_path / "first")
    other = write_session(tmp_path / "other", ["他人"])
    others = export(other, tmp_path / "second")
    shutil.rmtree(folder)
    assert [erase(name, tmp_path, "--yes") for name in ("名前", "P01")] == [0, 0]
    assert not list((tmp_path / "first").glob("*.edf"))
    assert contents(tmp_path / "anonymous") | contents(tmp_path / "second") == anonymous | others


@pytest.mark.parametrize("stored", ["Ann\xa0Lee", "Ann  Lee", "Ａnn Lee\u200b"])  # noqa: RUF001
def test_a_name_is_found_in_any_spelling_that_looks_the_same(tmp_path, stored):
    write_session(tmp_path, [stored], raw_eeg=False)
    assert (erase("ann lee", tmp_path, "--yes"), contents(tmp_path)) == (0, {})


def holding(root, word):
    """Return the files and folders that have a word in their name or in their text."""
    named = [path for path in root.rglob("*") if word in path.name]
    texts = {p: data[: 256 if p.suffix == ".edf" else None] for p, data in contents(root).items()}
    pictures = re.compile(rb"base64,[\w+/=]+")  # they hold any short word by chance
    return named + [
        p for p, text in texts.items() if word.encode() in pictures.sub(b"", text).lower()
    ]


def test_a_partner_s_record_is_still_verified(folder, capsys):
    assert erase(NAME, folder, "--yes") == 0
    assert (run(["replay", str(folder), "--verify"]), summarise(folder).notes) == (0, [])
    shutil.rmtree(folder / "players")
    assert run(["replay", str(folder), "--verify"]) == 1
    assert capsys.readouterr().out.count("their own folder is not here") == 1


@pytest.mark.parametrize("erased_at", ["render", "save_report"])
@pytest.mark.parametrize("alone", [False, True])
def test_a_report_that_is_being_written_does_not_bring_a_person_back(
    tmp_path, monkeypatch, erased_at, alone
):
    """`erase` runs from start to end after the report has read the session."""
    players = dict.fromkeys([NAME] if alone else [NAME, "Bo"], obedient)
    folder, step = scripted_match(tmp_path, players, rules="rails"), getattr(reporting, erased_at)

    def overtaken(*arguments):
        monkeypatch.setattr(reporting, erased_at, step)
        assert erase(NAME, tmp_path, "--yes") == 0
        return step(*arguments)

    monkeypatch.setattr(reporting, erased_at, overtaken)
    assert run(["report", str(folder)]) == (1 if alone else 0)
    assert holding(tmp_path, "quix") == []
    assert (folder / "report.html").exists() != alone


def test_the_report_that_a_host_writes_in_the_background_loses_the_person_too(folder, capsys):
    (folder / "report.html").unlink()
    queue = reporting.ReportQueue()
    queue.note(folder, begun=True)
    queue.begin_report(folder)
    assert erase(NAME, folder, "--yes") == 0
    capsys.readouterr()
    queue.conclude(as_json=True, hurried=False)
    queue.close()
    assert (holding(folder, "quix"), (folder / "report.html").exists()) == ([], True)
    assert "Quix" not in capsys.readouterr().out


@pytest.mark.parametrize("write", [export_tables, export_bids])
@pytest.mark.parametrize("when", ["before Exporting", "after Exporting", "before Reading sessions"])
def test_an_export_that_is_overtaken_keeps_nothing(folder, tmp_path, write, when):
    def progress(items, _total, doing):
        if when == f"before {doing}":
            assert erase(NAME, folder, "--yes") == 0
        yield from items
        if when == f"after {doing}":
            assert erase(NAME, folder, "--yes") == 0

    with pytest.raises(SessionChanged, match="Run this again"):
        write(find_records([folder])[0], tmp_path / "out", progress=progress)
    assert contents(tmp_path / "out") == {}


def test_a_log_that_only_grows_is_no_change(folder):
    sources = SourceFiles(find_records([folder])[0])
    with sources.unchanged(), (folder / EVENTS).open("ab") as log:
        log.write(b'{"type":"left","t":999,"player":"relax"}\n')
    next(folder.glob("players/*/player.json")).unlink()
    with pytest.raises(SessionChanged):
        sources.check()


@pytest.fixture(scope="module")
def original_school(tmp_path_factory):
    """Two pupils are called Quix. The first has also played as Zorblat."""
    root = tmp_path_factory.mktemp("school")
    play = partial(write_session, root, profiles=[simulated_profile()] * 2, game={"rules": "rails"})
    for name, id in [("Quix", "id1"), ("Quix", "id2"), ("Zorblat", "id1")]:
        folder = play((name, "Bo"), ids=(id, "id3"))
    pupils = (Pupil("id1", "Zorblat"), Pupil("id2", "Quix"), Pupil("id3", "Bo"))
    save_document(root / CLASS_FILE, SchoolClass(pupils=pupils))
    for pupil in pupils:
        remember(root, pupil.id, pupil.name, next(folder.glob("players/*/profile-1.json")))
    export(root, root / "export")
    return root


@pytest.fixture
def school(original_school, tmp_path):
    return shutil.copytree(original_school, tmp_path / "school")


@pytest.mark.parametrize("options", [(), ("--id", "id3"), ("--id", "id1", "--id", "none")])
def test_no_namesake_is_erased_unasked(school, capsys, options):
    before = contents(school)
    assert (erase("Quix", school, "--yes", *options), contents(school)) == (1, before)
    listed = [line.partition(":")[0] for line in capsys.readouterr().out.splitlines()]
    assert sorted(line for line in listed if line.startswith("--id")) == ["--id id1", "--id id2"]


@pytest.mark.parametrize("arguments", [("Quix", "--id", "id1"), ("Zorblat",)])
def test_a_person_goes_under_all_their_names_and_their_namesake_stays(school, arguments):
    other = summarise(school).sessions[1].session
    kept = {path: data for path, data in contents(school).items() if other in str(path)}
    tables = {path: read_csv(path) for path in school.glob("export/*.csv")}
    assert erase(arguments[0], school, "--yes", *arguments[1:]) == 0

    assert holding(school, "zorblat") == holding(school, "id1") == []
    assert kept.items() <= contents(school).items()
    assert [other in path.name for path in school.glob("export/*quix*.edf")] == [True]
    for path, rows in tables.items():
        wanted = [row for row in rows if row["session"] == other or row.get("player", "Bo") == "Bo"]
        assert read_csv(path) == wanted
    assert [pupil.id for pupil in load_class(school / CLASS_FILE).pupils] == ["id2", "id3"]
    assert sorted(one.id for one in remembered_in(school)) == ["id2", "id3"]


def test_all_takes_every_namesake(school):
    assert erase("Quix", school, "--yes", "--all") == 0
    assert holding(school, "quix") == holding(school, "zorblat") == []
    assert [one.name for one in remembered_in(school)] == ["Bo"]
    assert sorted(one.matches for one in summarise(school).players) == [1, 2, 3]


def test_visitors_who_gave_no_name_are_told_apart_by_their_session(tmp_path):
    first, second = (scripted_match(tmp_path, {"Player 1": obedient}) for _ in range(2))
    assert erase("Player 1", tmp_path, "--yes") == 1
    assert erase("Player 1", tmp_path, "--yes", "--id", first.name) == 0
    assert list(tmp_path.iterdir()) == [second]


def erase_without_privileges(name, root):
    """Root may write anywhere, until it gives up that capability."""
    command = [sys.executable, "-m", "coopbci_clients", "erase", name, str(root), "--yes"]
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root needs setpriv to be refused anything")
        command = ["setpriv", "--bounding-set=-dac_override,-dac_read_search", *command]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.skipif(sys.platform == "win32", reason="a folder's mode forbids nothing there")
@pytest.mark.parametrize(
    ("place", "mode"),
    [
        *[(place, 0o500) for place in ("2*/players/quix-1", "2*", "export", "remembered/id1")],
        ("2*/players/quix-1", 0),
    ],
)
def test_a_locked_folder_is_named_and_all_else_goes(school, place, mode):
    first = summarise(school).sessions[0].session
    (locked,) = school.glob(place.replace("2*", first))
    locked.chmod(mode)
    done = erase_without_privileges("Zorblat", school)
    locked.chmod(0o700)
    assert (done.returncode, "Erased" in done.stdout) == (1, False), done.stdout + done.stderr
    assert f"Still there: {locked}" in done.stdout
    left = holding(school, "zorblat") + holding(school, "id1")
    (note,) = school.glob("*.erasing")
    assert {path for path in left if not path.is_relative_to(locked)} == {note}

    assert erase("Quix", school, "--yes") == 1  # the namesake does not take their place
    assert erase("Zorblat", school, "--yes") == 0
    assert holding(school, "zorblat") == holding(school, "id1") == []
    assert len(list(school.glob("export/*quix*.edf"))) == 1


def test_an_export_whose_sessions_have_gone_loses_a_person_s_earlier_name_too(tmp_path):
    play = partial(scripted_match, tmp_path / "gone", rules="rails")
    for name in ("Quix", "Zorblat"):
        play(dict.fromkeys([name, "Bo"], obedient), ids={name: "id1"})
    export(tmp_path / "gone", out := tmp_path / "out")
    assert erase("Zorblat", out, "--yes") == 0
    assert holding(out, "quix") == holding(out, "zorblat") == []
    assert [row["player"] for row in read_csv(out / "players.csv")] == ["Bo", "Bo"]


def test_an_export_s_namesakes_are_kept_apart_after_their_sessions_have_gone(school):
    sessions = [one.session for one in summarise(school).sessions]
    before = contents(out := school / "export")
    assert (erase("Quix", out, "--yes"), contents(out)) == (1, before)
    for session in sessions[:2]:
        shutil.rmtree(school / session)
    assert erase("Zorblat", school, "--yes") == 0
    left = [(row["session"], row["player"]) for row in read_csv(out / "players.csv")]
    assert [one for one in left if one[1] != "Bo"] == [(sessions[1], "Quix")]
    assert [sessions[1] in path.name for path in out.glob("*quix*.edf")] == [True]
