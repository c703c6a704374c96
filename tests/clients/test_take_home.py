"""The page that players take home."""

import numpy as np
import pytest

from coopbci.analysis.alpha import Alpha
from coopbci.messages import Leader
from coopbci_clients.web.take_home import take_home_page
from tests.clients.staging import playing

WAVE = np.sin(np.arange(512) / 4)


@pytest.mark.parametrize("game", ["gates", "together", "trail"])
def test_each_game_has_a_page_with_its_own_players_and_nobody_else(page, check_access, game):
    staged = playing(600, ("Ada", "<i>Ben"), game=game)
    staged.leaders = (Leader(session="s0", names=("Stranger",), seconds=1.0, bumps=0, score=99),)
    alpha = [Alpha(3 * WAVE, WAVE), Alpha(WAVE, 2 * WAVE)]
    page.set_content(html := take_home_page(staged.view(), alpha))
    check_access(page)
    assert "Stranger" not in html
    assert page.locator("h3").all_inner_texts() == ["Ada", "<i>Ben"]
    grew, did_not = page.locator("section p").all_inner_texts()
    assert "about 3.0 times as tall" in grew
    assert "did not grow" in did_not
    assert len(page.get_attribute("#path", "points").split()) > 10
