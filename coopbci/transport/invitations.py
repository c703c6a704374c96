"""Where a server is, the keys that an invitation carries, and where those keys are kept."""

import base64
import hashlib
import os
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

import zmq
from zmq.utils import z85

from coopbci.errors import InputError
from coopbci.system import disk
from coopbci.system.hosts import LOOPBACK, is_loopback

DEFAULT_PORT = 7600
KEY_BYTES = 32

Permission = Literal["player", "spectator", "host"]

SEED_BYTES = 32


@dataclass(frozen=True)
class Address:
    """Players and the host talk to `port`. Displays listen to the port after it."""

    host: str = LOOPBACK
    port: int = DEFAULT_PORT
    server_key: bytes = b""  # the server's public CURVE key
    secret_key: bytes = b""  # the secret CURVE key of one rank

    @property
    def control(self) -> str:
        return f"tcp://{self.host}:{self.port}"

    @property
    def feed(self) -> str:
        return f"tcp://{self.host}:{self.port + 1}"

    @property
    def invitation(self) -> str:
        keys = base64.urlsafe_b64encode(self.server_key + self.secret_key).decode().rstrip("=")
        return f"coopbci://{self.host}:{self.port}/{keys}".rstrip("/")

    def __repr__(self) -> str:
        return f"{self.host}:{self.port}"  # never the keys, which must stay out of messages


def parse_host_port(text: str, default_port: int = DEFAULT_PORT) -> tuple[str, int]:
    """Read HOST:PORT, HOST or PORT. The host is loopback unless it is given."""
    text = text.strip()
    try:
        parts = urlsplit(text if "//" in text else "//" + ":" * text.isdigit() + text)
        host, port = parts.hostname or LOOPBACK, default_port if parts.port is None else parts.port
    except ValueError:
        host, port = "", 0
    else:
        stray = parts.path.strip("/") and parts.scheme != "coopbci"
        if stray or parts.scheme not in ("", "coopbci", "tcp", "http"):
            host = ""  # a file or a headset, in the place of the address
    if not host.replace(".", "").replace("-", "").isalnum() or not host.isascii() or port > 65_534:
        raise InputError(f"{text[:40]!r} is not an address. Write it as {LOOPBACK}:{default_port}.")
    return LOOPBACK if host == "localhost" else host, port


def parse_invitation(text: str) -> Address:
    """Read what a server printed. On this machine, HOST:PORT is enough."""
    text = "".join(text.split()).strip("'\"")  # terminals and mail wrap long lines
    host, port = parse_host_port(text)
    token = urlsplit(text).path.strip("/") if "//" in text else ""
    if not token:
        if not is_loopback(host):
            raise InputError(
                f"A server at {host} needs its invitation. Paste the whole coopbci:// line that "
                "`coopbci serve` printed."
            )
        return Address(host, port)
    try:
        keys = base64.urlsafe_b64decode(token + "==")
    except ValueError:
        keys = b""
    if len(keys) != 2 * KEY_BYTES:
        raise InputError("That invitation is cut short or mistyped. Paste the whole line again.")
    return Address(host, port, keys[:KEY_BYTES], keys[KEY_BYTES:])


def stored_seed(path: Path) -> bytes:
    """Return the random bytes in `path`, first making them if there are none."""
    try:
        if not path.exists():
            draft = path.with_name(f"{path.name}.{os.getpid()}")
            with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
                file.write(secrets.token_hex(SEED_BYTES))
            if path.exists():  # another process on this machine was quicker
                draft.unlink()
            else:
                disk.replace(draft, path)
        seed = bytes.fromhex(path.read_text(encoding="ascii"))
    except OSError as error:
        raise InputError(f"Cannot keep a key in {path}: {error.strerror}.") from None
    except ValueError:
        seed = b""
    if len(seed) != SEED_BYTES:
        raise InputError(f"{path} is damaged. Delete it, and a new key will be made.")
    return seed


def derive(seed: bytes, purpose: str) -> bytes:
    """Return 32 secret bytes that tell nothing of the seed, or of those for another purpose."""
    return hashlib.blake2b(purpose.encode(), key=seed, digest_size=32).digest()


def public_key(secret_key: bytes) -> bytes:
    public: bytes = z85.decode(zmq.curve_public(z85.encode(secret_key)))
    return public
