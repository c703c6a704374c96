"""The day's best matches."""

import shutil

from coopbci.server.leaderboard import Leaderboard
from coopbci.store.erasing import rename
from coopbci.store.sessions import Store, load_session
from tests.sessions import write_session


def test_a_name_that_is_corrected_or_erased_leaves_the_table(tmp_path):
    session = load_session(write_session(tmp_path, ("Anx", "Ben"), game={"game": "gates"}))
    board, course = Leaderboard(Store(str(tmp_path))), session.manifest.setup.course
    board.add(session.manifest, session.result)

    def names():
        return [one.names for one in board.today(course, session.result.mode)]

    assert names() == [("Anx", "Ben")]
    rename(session.folder, "Anx", "Ana")
    assert names() == [("Ana", "Ben")]
    shutil.rmtree(session.folder)
    assert names() == []
