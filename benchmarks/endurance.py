"""Memory through a day of play, accelerated: rematch after rematch, with simulated people.

python benchmarks/endurance.py --hours 8 --speed 50
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from load import newest_child, rss_mib, save_simulated_profile

from coopbci.files.settings import load_settings
from coopbci.launch.group import ProcessGroup
from coopbci.messages import Command, Snapshot
from coopbci.node.directed import NodeSpec
from coopbci.node.orders import Entrant
from coopbci.server.server import ServerSpec
from coopbci.settings.session import PlayerSettings
from coopbci.store.sessions import Store, find_sessions
from coopbci.transport.links import ControlLink, Feed
from coopbci_clients.web.launcher import WebGateway


def run(hours: float, speed: float, folder: Path) -> None:
    save_simulated_profile(path := folder / "profile.json")
    settings, store = load_settings(None, game={"game": "trail"}), Store(str(folder))
    seats = tuple(
        Entrant(PlayerSettings(name=name, source=f"sim://?speed={speed}", profile=str(path)))
        for name in "AB"
    )
    with ProcessGroup() as processes:
        address = processes.serve(ServerSpec(settings=settings, store=store, speed=speed))
        parts = {"server": newest_child()}
        processes.start(
            NodeSpec(invitation=address.invitation, entrants=seats, settings=settings, store=store)
        )
        parts["node"] = newest_child()
        with WebGateway("127.0.0.1:0", address), Feed(address) as feed:
            parts["gateway"] = newest_child()
            print(
                f"{'hours played':>12}{'matches':>9}" + "".join(f"{n + ' MiB':>13}" for n in parts)
            )
            played: dict[str, float] = {}
            printed = -1
            while printed < hours:
                processes.check()
                for state in feed.receive(0.1):
                    if (
                        isinstance(state, Snapshot)
                        and state.outcome
                        and state.session not in played
                    ):
                        played[state.session] = state.seconds / 3600
                        with ControlLink(address) as host:
                            host.send(Command(action="rematch"), wait_seconds=5)
                if played and (so_far := sum(played.values())) >= printed + 1:
                    printed += 1
                    memory = "".join(f"{rss_mib(part):13.1f}" for part in parts.values())
                    print(f"{so_far:12.1f}{len(played):9}{memory}", flush=True)
                    for old in find_sessions([folder])[:-2]:
                        shutil.rmtree(old)  # a day of EEG is 800 MB


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--hours", type=int, default=8)
    parser.add_argument("--speed", type=float, default=50)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        run(options.hours, options.speed, Path(folder))


if __name__ == "__main__":
    main()
