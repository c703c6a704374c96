import shutil

import pytest

import coopbci
from coopbci.analysis.records import SessionFolders
from coopbci.analysis.report.gathering import gather
from coopbci.analysis.report.page import render
from coopbci.analysis.report.saving import save_report
from coopbci.game.match import Match, play_again
from coopbci.store.appending import AppendOnlyFile
from coopbci.store.sessions import EVENTS, load_session
from coopbci_clients.cli.main import run
from coopbci_clients.cli.reporting import summarise
from tests.clients.terminals import in_terminal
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
