"""Play and watch a match with ZeroMQ and JSON alone, as a program in any language could.

    python examples/bare_client.py

It starts `coopbci serve` on this machine, seats two players who do as they are cued, and prints
what a display would show. It imports nothing of coopbci. docs/protocol.md lists every message.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import zmq

SETTINGS = '[game]\ngame = "together"\n'
SPEED = 10  # times real time, so that the example is over in a few seconds
SEND_SECONDS = 0.4 / SPEED  # a decision is due at least every half second of the game's time


class Player:
    """Keeps a seat, and answers each cue with the state that it asks for."""

    def __init__(self, context: zmq.Context[Any], address: str, name: str) -> None:
        self.socket, self.name = context.socket(zmq.DEALER), name
        self.socket.connect(address)
        self.cue: dict[str, Any] = {}
        self.sequence = 0

    def send(self, message_type: str, **fields: object) -> None:
        self.socket.send_json({"type": message_type, "version": 1, "player": self.name, **fields})

    def step(self) -> None:
        while self.socket.poll(0):
            message = json.loads(self.socket.recv())
            if message["type"] == "cue":
                self.cue = message
        self.send("hello", kind="simulated")
        if self.cue:
            self.sequence += 1
            state = self.cue["cue"] or "relax"  # a real client asks its own decoder here
            self.send("decision", state=state, sequence=self.sequence, stamp=self.cue["stamp"])


def play(context: zmq.Context[Any], host: str, port: int) -> None:
    players = [Player(context, f"tcp://{host}:{port}", name) for name in ("Ada", "Ben")]
    display = context.socket(zmq.SUB)
    display.connect(f"tcp://{host}:{port + 1}")
    display.subscribe("main/")
    hint = ""
    while True:
        time.sleep(SEND_SECONDS)
        for player in players:
            player.step()
        while display.poll(0):
            _topic, body = display.recv_multipart()
            state = json.loads(body)
            if state["type"] != "state":
                continue
            if state["outcome"]:
                print(f"The outcome is {state['outcome']}, with {state['score']:.0f} points.")
                return
            if state["hint"] != hint:
                hint = state["hint"]
                print(f"{state['seconds']:5.1f} s  {hint}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "settings.toml")
        settings.write_text(SETTINGS, encoding="utf-8")
        command = [sys.executable, "-m", "coopbci_clients", "serve", str(settings), "--json"]
        command += ["--listen", "127.0.0.1:0", "--out", folder, "--speed", str(SPEED)]
        context = zmq.Context()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                invitation = urlsplit(json.loads(server.stdout.readline())["player"])
                assert invitation.hostname
                assert invitation.port
                play(context, invitation.hostname, invitation.port)
            finally:
                context.destroy(linger=0)
                server.terminate()


if __name__ == "__main__":
    main()
