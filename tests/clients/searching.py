"""The headsets step, with the real search behind it, and phones for it to find."""

import contextlib
import threading

from coopbci.headsets.simulated.synthetic import TaskSubject
from coopbci.hosting.state import At, Plan
from coopbci.hosting.steps.headsets import seats_of
from coopbci.settings.session import HeadsetSettings, PlayerSettings, SessionSettings
from coopbci_clients.cli.hosting.search import HeadsetSearch
from tests.headsets.senders import Phone, message
from tests.hosting.hosts import Host
from tests.support import free_port, wait_for


class SearchingHost(Host):
    def __init__(self, search, *arguments):
        self.search = search
        super().__init__(*arguments)

    def perform(self, effect):
        self.search.perform(effect, self.state)

    def poll(self):
        for fact in self.search.poll(self.state):
            self.take(fact)

    def sees(self, words):
        wait_for(lambda: self.poll() or words in str(self.screen), words)

    @property
    def sources(self):
        seats = seats_of(self.state) if self.state.at is At.HEADSETS else self.state.seats
        return [seat.source for seat in seats]


@contextlib.contextmanager
def searching(sources=(), hostless=(), **headsets):
    plan = Plan(steps=(At.HEADSETS, At.NAMES), hostless=hostless, keyboard=True)
    players = tuple(PlayerSettings(source=source) for source in sources)
    settings = SessionSettings(players=players, headsets=HeadsetSettings(**headsets))
    with HeadsetSearch() as search:
        yield SearchingHost(search, plan, settings)


@contextlib.contextmanager
def streaming(url, host="127.0.0.1", offset=0):
    """A phone that sends a person's EEG, plus `offset`, at a headset's pace from `host`."""
    subject, stopped = TaskSubject(("no", "yes"), seed=1), threading.Event()

    def send():
        while not stopped.wait(1 / 16):
            phone.say(*(message("/muse/eeg", *row) for row in (subject.emit(16) + offset).tolist()))

    with Phone(url, host=host) as phone:
        (thread := threading.Thread(target=send)).start()
        try:
            yield
        finally:
            stopped.set()
            thread.join()


def free_urls(count):
    ports = set()
    while len(ports) < count:
        ports.add(free_port())
    return [f"osc://127.0.0.1:{port}" for port in ports]
