"""The line between `coopbci play` and its gateway: dialogs go out, and the host's taps come in."""

import base64
import contextlib
import secrets
import time
from pathlib import Path
from typing import Annotated

import msgspec
import zmq
from msgspec import Meta
from msgspec.structs import replace

from coopbci import language
from coopbci.hosts import LOOPBACK
from coopbci.processes import Closing
from coopbci.text import printable
from coopbci_clients.view.dialog import MAX_TYPED, Dialog, Entry, KeyGroup, key_groups

SECRET_BYTES = 10  # 16 letters, which a host can still type into a tablet
REPEAT_SECONDS = 1.0
MAX_DIALOG_NAME, MAX_KEY = 400, 100
MAX_TAP_BYTES = 6 * (MAX_DIALOG_NAME + MAX_KEY + MAX_TYPED) + 100
"""JSON can take six bytes for a letter. Every valid tap has to fit, or it would cut the line."""
MAX_WAITING = 64
MAX_TAKE_HOME_PAGES = 500


class HostLinkSpec(msgspec.Struct, frozen=True):
    """`secret` opens the host's page. Only the peer with this `identity` is heard on the port."""

    port: int
    identity: str
    secret: str


class Tap(msgspec.Struct, frozen=True):
    """What the host did on the dialog of this name: a key, the text in its field, or both."""

    dialog: Annotated[str, Meta(max_length=MAX_DIALOG_NAME)]
    key: Annotated[str, Meta(max_length=MAX_KEY)] = ""
    text: Annotated[str, Meta(max_length=MAX_TYPED)] | None = None


class HostScreen(msgspec.Struct, frozen=True):
    dialog: Dialog
    buttons: list[KeyGroup]
    language: str


class HostState(msgspec.Struct, frozen=True):
    """`take_home` has the file of each page that may be fetched, by the secret in its address."""

    screen: HostScreen
    take_home: dict[str, str]


def new_secret() -> str:
    return base64.b32encode(secrets.token_bytes(SECRET_BYTES)).decode().lower()


class HostLink(Closing):
    """The program's end. Nothing here waits."""

    def __init__(self) -> None:
        self._socket = _socket(zmq.ROUTER)
        self._socket.maxmsgsize = MAX_TAP_BYTES
        port = self._socket.bind_to_random_port(f"tcp://{LOOPBACK}")
        self.spec = HostLinkSpec(port, secrets.token_hex(16), new_secret())
        self._take_home: dict[str, str] = {}
        self._screen: HostScreen | None = None
        self._sent_at = 0.0

    def show(self, dialog: Dialog) -> None:
        buttons = {key: words for key, words in dialog.keys.items() if key not in dialog.shortcuts}
        screen = HostScreen(dialog, key_groups(buttons), language.current())
        if screen != self._screen or time.monotonic() - self._sent_at > REPEAT_SECONDS:
            self._screen, self._sent_at = screen, time.monotonic()
            state = msgspec.json.encode(HostState(screen, self._take_home))
            self._socket.send_multipart([self.spec.identity.encode(), state], zmq.NOBLOCK)

    def tap(self) -> Tap | None:
        """Return the next tap, unless it was meant for a dialog that has gone."""
        with contextlib.suppress(zmq.Again, msgspec.DecodeError):
            sender, *frames = self._socket.recv_multipart(zmq.NOBLOCK)
            if self._screen and secrets.compare_digest(sender, self.spec.identity.encode()):
                tap, dialog = msgspec.json.decode(frames[0], type=Tap), self._screen.dialog
                if tap.dialog == dialog.name and (not tap.key or dialog.offers(tap.key)):
                    return replace(tap, text=_field_text(tap.text, dialog.entry))
        return None

    def publish(self, page: Path) -> str:
        """Let a take-home page be fetched, and return its path on the site."""
        known = {file: secret for secret, file in self._take_home.items()}
        secret = known.get(str(page.absolute())) or new_secret()
        self._take_home[secret] = str(page.absolute())
        if len(self._take_home) > MAX_TAKE_HOME_PAGES:
            del self._take_home[next(iter(self._take_home))]
        return f"take-home/{secret}"

    def close(self) -> None:
        self._socket.close(linger=0)


class GatewayLink(Closing):
    """The gateway's end. `state` is the latest that the program has sent."""

    def __init__(self, spec: HostLinkSpec) -> None:
        self._socket = _socket(zmq.DEALER)
        self._socket.routing_id = spec.identity.encode()
        self._socket.connect(f"tcp://{LOOPBACK}:{spec.port}")
        self.state: HostState | None = None

    def receive(self) -> bool:
        """Say whether anything has come."""
        before = self.state
        with contextlib.suppress(zmq.Again):
            while True:
                self.state = msgspec.json.decode(self._socket.recv(zmq.NOBLOCK), type=HostState)
        return self.state is not before

    def send(self, tap: Tap) -> None:
        with contextlib.suppress(zmq.Again):
            self._socket.send(msgspec.json.encode(tap), zmq.NOBLOCK)

    def close(self) -> None:
        self._socket.close(linger=0)


def _field_text(text: str | None, entry: Entry | None) -> str | None:
    """Return what the field can hold. In one of a single line, a tab would count as that key."""
    if text is None or entry is None:
        return None
    return printable(text, keep="\n\t" if entry.multiline else "")


def _socket(kind: int) -> "zmq.Socket[bytes]":
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.hwm = MAX_WAITING
    return socket
