"""Secrets that have to outlive a process, so that invitations and seats survive a restart."""

import hashlib
import os
import secrets
from pathlib import Path

import zmq
from zmq.utils import z85

from coopbci.errors import InputError

SEED_BYTES = 32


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
                draft.replace(path)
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
