"""A whole session with simulated people, through real sockets and processes."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from urllib.parse import urlsplit

from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.game.rules import roles_of
from coopbci.headsets.simulated.recorded import read_person, split
from coopbci.headsets.simulated.synthetic import RATE
from coopbci.hosts import LOOPBACK
from coopbci.launch.demo_senders import DemoSendersSpec, SenderSpec
from coopbci.launch.group import ProcessGroup
from coopbci.messages import DEFAULT_MATCH, Snapshot
from coopbci.node.node import NodeSpec
from coopbci.server.server import ServerSpec
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci.store.sessions import Store
from coopbci.transport.invitations import Address
from coopbci.transport.links import Feed

CUE_LAG_SECONDS = 0.5  # of a recording can go by between two blocks


def start_demo(
    processes: ProcessGroup,
    settings: SessionSettings,
    store: Store,
    names: Sequence[str],
    recorded: Sequence[Path],
    speed: float,
) -> Address:
    """Start the server, a node for each name, and the people. `recorded` is empty, or one each."""
    folders: Sequence[Path | None] = recorded or [None] * len(names)
    people = [_person(settings, folder) for folder in folders]
    address = processes.serve(ServerSpec(settings=settings, store=store, speed=speed))
    senders = []
    with Feed(address) as feed:
        for name, role, folder, (source, theirs) in zip(
            names, cycle(roles_of(settings.game)), folders, people, strict=False
        ):
            player = PlayerSettings(name=name, role=role, source=source)
            node = NodeSpec(
                invitation=address.invitation,
                players=((DEFAULT_MATCH, player),),
                settings=theirs,
                store=store,
                simulated=True,
            )
            (url,) = processes.start(node)
            senders.append(
                SenderSpec(player=name, port=urlsplit(url).port or 0, recorded=str(folder or ""))
            )
            # Displays and reports list players in the order in which they were seated.
            while not any(
                isinstance(m, Snapshot) and len(m.players) == len(senders)
                for m in feed.receive(0.1)
            ):
                processes.check()
    processes.start(
        DemoSendersSpec(
            invitation=address.invitation, senders=tuple(senders), store=store, speed=speed
        )
    )
    return address


def _person(settings: SessionSettings, folder: Path | None) -> tuple[str, SessionSettings]:
    """Return a source's URL, and settings whose calibration plays no stretch of EEG twice."""
    rate, plan = RATE, settings.calibration
    if folder:
        early, _ = split(read_person(folder))
        rate = early["relax"][0].rate
        if len(early["relax"][0].channels) != 4:
            raise InputError(
                f"The demo plays a Muse's four channels, which {folder} does not hold."
            )
        seconds = min(sum(recording.seconds for recording in state) for state in early.values())
        rounds = seconds // (plan.block_seconds + CUE_LAG_SECONDS)
        if rounds < 2:
            raise InputError(f"{folder} is too short. The demo needs 40 s or more of each state.")
        seconds = min(plan.seconds, 2 * rounds * plan.block_seconds)
        # Each state is one unbroken block, so an early verdict would flatter them.
        plan = replace(plan, seconds=seconds, least_seconds=seconds)
    return f"osc://{LOOPBACK}:0?rate={rate:g}", replace(settings, calibration=plan)
