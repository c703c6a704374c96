"""A session goes on when one of its processes is killed, and so does a class when `play` is."""

from coopbci.game import events as ev
from coopbci.store.player_recordings import find_player_recordings
from tests.clients.hosted import Remote, helper, hosting
from tests.support import sessions, wait_for

BRIEF = """name = "brief"
centre_line = [[0, 0], [90, 0]]
half_width = 9
heading_degrees = 0
goal_x = [80, 99]
goal_y = [-9, 9]
time_limit_seconds = 1
"""


def test_each_helper_is_started_again_and_the_match_goes_on_paused(tmp_path, profile_file):
    seat = f"[[players]]\nsource = 'sim://'\nprofile = '{profile_file}'\n"
    (file := tmp_path / "long.toml").write_text(f"[game]\nrules = 'rails'\n{seat * 2}")
    with hosting(out := tmp_path / "out", file) as (process, address):
        host = Remote(address).tap("go on").tap("go on", "Ann").tap("go on", "Ben").tap("start")

        def steps():
            return sum(isinstance(event, ev.HalfSecond) for event in sessions(out)[-1].events)

        for name in ("server", "node", "gateway"):
            before = steps()
            wait_for(lambda before=before: steps() > before, "play to go on")
            helper(process, name).kill()
            host.see("was started again")
            if name != "gateway":
                host.see("Paused by the host").tap("resume")
        host.tap("abort").tap("yes").see("Stopped")
        helper(process, "server").kill()
        host.see("The game server stopped").tap("take-home page").tap("back").see("Stopped")
    (session,) = sessions(out)
    assert [player.name for player in session.result.players] == ["Ann", "Ben"]
    assert len(find_player_recordings([out])) == 4, "the second node began new ones"


def test_a_restarted_play_offers_its_class_and_writes_the_missing_report(tmp_path):
    (tmp_path / "brief.toml").write_text(BRIEF)
    (file := tmp_path / "class.toml").write_text("[game]\ncourse = 'brief.toml'\n")
    options = file, "--source", "sim://", "--speed", 20
    with hosting(out := tmp_path / "out", *options) as (process, address):
        host = Remote(address).tap("a class").see("Who is in the class?")
        host.type("Ana\nBen\nCem").tap("go on").tap("make the rota").tap("go on").tap(
            "calibrate"
        ).tap("accept")
        host.tap("start").tap("next pair").tap("1  Ben")
        wait_for(lambda: list(out.rglob("report.csv")))
        process.kill()
    (match,) = sessions(out)
    for report in match.folder.glob("report.*"):
        report.unlink()
    with hosting(out, *options) as (process, address):
        host = Remote(address).see("Take up the class?").tap("go on").see("What is recorded")
        host.tap("go on").see("Next: Cem")
        host.tap("class table").see("1  Ana")
        wait_for((match.folder / "report.html").exists, "the report")
