"""A game on this machine: the flow, with a server, a node and a display. For `play` and `demo`."""

import contextlib
import secrets
from pathlib import Path

from coopbci.errors import InputError
from coopbci.game.rules import rules_for
from coopbci.hosting import machine
from coopbci.hosting.seating import first_state
from coopbci.hosting.state import At, Plan
from coopbci.launch.group import ProcessGroup
from coopbci.node.directed import NodeSpec
from coopbci.server.server import ServerSpec
from coopbci.settings.game import GameSettings, game_names
from coopbci.settings.session import SessionSettings
from coopbci.store.sessions import Store
from coopbci.store.studies import trials_left
from coopbci.transport.links import Feed
from coopbci_clients.cli.display import open_display
from coopbci_clients.cli.hosting.helpers import Commands, NodeProcess, ServerProcess
from coopbci_clients.cli.hosting.loop import Flow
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
    with contextlib.ExitStack() as stack:
        spec = ServerSpec(settings=settings, store=store, speed=plan.speed, auto_start=False)
        server = ServerProcess(processes, spec)
        address, hosted = server.address, not plan.hostless
        node_spec = NodeSpec(
            invitation=address.invitation,
            settings=settings,
            store=store,
            speed=plan.speed,
            drawn=ui.window is not None,
        )
        node = NodeProcess(processes, node_spec, ui)
        display = stack.enter_context(
            open_display(
                settings.display,
                ui,
                server=address,
                store=store,
                secret=new_secret() if hosted else "",
            )
        )
        records = Records(store, reports, display, node)
        parts = [
            *(server, node, records),
            stack.enter_context(Commands(address)),
            stack.enter_context(HeadsetSearch()),
            stack.enter_context(Showing(display, Feed(address), banner)),
        ]
        if hosted:
            reports.begin_missing(store)
        state = state.but(stored_class=records.stored().school_class)
        Flow(state, ui, display.announce, parts).run()
