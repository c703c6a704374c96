"""A client written from docs/protocol.md, with pyzmq and none of coopbci."""

import base64
import json
import time
from urllib.parse import urlsplit

import zmq
from zmq.utils import z85


def connect(context, invitation, kind):
    parts = urlsplit(invitation)
    socket = context.socket(kind)
    socket.linger = 0
    if keys := base64.urlsafe_b64decode(parts.path.strip("/") + "=="):
        socket.curve_serverkey, socket.curve_secretkey = keys[:32], keys[32:]
        socket.curve_publickey = zmq.curve_public(z85.encode(keys[32:]))
    socket.connect(f"tcp://{parts.hostname}:{parts.port + (kind == zmq.SUB)}")
    return socket


class Client:
    """A player, or with no name the host. `beat` keeps the seat and sends `state`, if set."""

    def __init__(self, context, invitation, name="", match="main", **hello):
        self.socket = connect(context, invitation, zmq.DEALER)
        self.name, self.match, self.hello = name, match, hello
        self.state, self.obedient, self.cue, self.others = "relax", False, None, []
        self.sequence, self.due, self.every = 0, 0.0, 0.1

    def send(self, kind, **fields):
        message = {"type": kind, "version": 1, "match": self.match, "player": self.name, **fields}
        self.socket.send_json(message)

    def decide(self, state, **changes):
        self.sequence += 1
        fields = {"state": state, "sequence": self.sequence, "stamp": self.cue["stamp"]}
        self.send("decision", **fields | changes)

    def beat(self):
        while self.socket.poll(0):
            message = self.socket.recv_json()
            if message["type"] == "cue":
                self.cue = message
            else:
                self.others.append(message)
        if self.name and time.monotonic() >= self.due:
            self.due = time.monotonic() + self.every
            self.send("hello", **self.hello)
            if self.cue and self.state:
                self.decide((self.obedient and self.cue["cue"]) or self.state)


class Spectator:
    def __init__(self, context, invitation, match="main"):
        self.socket = connect(context, invitation, zmq.SUB)
        self.socket.subscribe(f"{match}/")
        self.state, self.scene = {}, {}

    def beat(self):
        while self.socket.poll(0):
            _topic, body = self.socket.recv_multipart()
            message = json.loads(body)
            setattr(self, message["type"], message)

    def phase(self):
        return self.state.get("phase")
