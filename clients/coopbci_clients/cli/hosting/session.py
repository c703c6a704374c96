"""A game on this machine: the flow, with a server, a node and a display. For `play` and `demo`."""

import contextlib
import secrets
from collections.abc import Iterator
from pathlib import Path

from coopbci.errors import InputError
from coopbci.game.rules import rules_for
from coopbci.hosting import machine
from coopbci.hosting.seating import first_state, paced
from coopbci.hosting.state import At, Plan, State
from coopbci.launch.group import ProcessGroup
from coopbci.node.directed import NodeSpec
from coopbci.server.server import ServerSpec
from coopbci.settings.game import GameSettings, game_names
from coopbci.settings.session import SessionSettings
from coopbci.store.sessions import Store
from coopbci.store.studies import trials_left
from coopbci.transport.links import Feed
from coopbci_clients.cli.display import Display, open_display
from coopbci_clients.cli.hosting.helpers import Commands, NodeProcess, ServerProcess
from coopbci_clients.cli.hosting.loop import Flow, Part
from coopbci_clients.cli.hosting.records import Records
from coopbci_clients.cli.hosting.search import HeadsetSearch
from coopbci_clients.cli.hosting.showing import Showing
from coopbci_clients.cli.reporting import ReportQueue
from coopbci_clients.cli.ui import Ui
from coopbci_clients.view.screens import in_words
from coopbci_clients.web.launcher import new_secret

ONE_MATCH = (At.STUDY, At.CALIBRATION, At.LOBBY, At.PLAY, At.RESULT)
HOSTED = (
    *(At.RESUME, At.GAME, At.NOTICE, At.MORE_HEADSETS, At.CLASS_LIST, At.CLASS_CHECK),
    *(At.HEADSETS, At.ROTA, At.NAMES, At.TEACHING, *ONE_MATCH, At.TAKE_HOME),
)


def hosted_plan(ui: Ui, speed: float, *, choose_game: bool) -> Plan:
    """A plug-in game that cannot be loaded is not on offer."""
    games = {}
    for name in game_names():
        with contextlib.suppress(InputError):
            games[name] = rules_for(GameSettings(game=name)).about
    return Plan(
        steps=HOSTED,
        choose_game=choose_game,
        keyboard=ui.has_keyboard,
        holds_keys=ui.window is not None,
        speed=speed,
        token=secrets.token_hex(4),
        games=games,
    )


def run_game(
    plan: Plan,
    settings: SessionSettings,
    store: Store,
    ui: Ui,
    processes: ProcessGroup,
    reports: ReportQueue,
    banner: str = "",
) -> None:
    left = trials_left(settings.study, Path(store.root)) if settings.study else ()
    state = first_state(plan, settings, trials_left=tuple(left))
    if ui.window and plan.choose_game:  # the host can read it while the rest starts
        ui.show(in_words(machine.start(state, 0).screen))
    secret = "" if plan.hostless else new_secret()
    with (
        local_game(state, store, ui, processes, secret, banner) as (display, node, parts),
        HeadsetSearch() as search,
    ):
        records = Records(store, reports, display, node)
        if not plan.hostless:
            reports.begin_missing(store)
        state = state.but(stored_class=records.stored().school_class)
        Flow(state, ui, display.announce, [*parts, records, search]).run()


@contextlib.contextmanager
def local_game(
    state: State, store: Store, ui: Ui, processes: ProcessGroup, secret: str, banner: str = ""
) -> Iterator[tuple[Display, NodeProcess, list[Part]]]:
    """Start the server, the node and the display. Yield the last two, and a flow's parts."""
    settings, speed = state.settings, state.plan.speed
    spec = ServerSpec(settings=settings, store=store, speed=speed, auto_start=False)
    server = ServerProcess(processes, spec)
    sources = tuple(paced(seat.source, speed, place) for place, seat in enumerate(state.seats))
    node_spec = NodeSpec(
        invitation=server.address.invitation,
        settings=settings,
        store=store,
        speed=speed,
        drawn=ui.window is not None,
        headbands=sources if state.plan.kiosk else (),
    )
    node, address = NodeProcess(processes, node_spec, ui), server.address
    with (
        open_display(settings.display, ui, server=address, store=store, secret=secret) as display,
        Commands(address) as commands,
        Showing(display, Feed(address), banner) as showing,
    ):
        yield display, node, [server, node, commands, showing]
