import pytest
import zmq

import coopbci
from coopbci.files.sessions import Store
from coopbci.files.settings import load_settings
from coopbci.net.server import ServerSpec
from coopbci.net.venue import Venue
from tests.support import simulated_blocks


@pytest.fixture
def context():
    """Keeps its sockets, so that it can close them all."""

    class Keeping(zmq.Context):
        def socket(self, kind):
            sockets.append(super().socket(kind))
            return sockets[-1]

    sockets, context = [], Keeping()
    yield context
    context.destroy(linger=0)


@pytest.fixture
def serve(tmp_path):
    """Starts a server process, and returns the host's address."""

    def start(game=None, **spec):
        settings = load_settings(None, game={"countdown_seconds": 0.25, **(game or {})})
        return venue.serve(ServerSpec(settings=settings, store=Store(str(tmp_path)), **spec))

    with Venue() as venue:
        yield start
        venue.check()


@pytest.fixture(scope="session")
def profile_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("profile") / "profile.json"
    coopbci.save_profile(coopbci.calibrate(**simulated_blocks()), path)
    return path
