"""LSL for tests: on loopback, and out of sight of real streams and of other test processes."""

import atexit
import functools
import os
import tempfile
import uuid
from pathlib import Path

import pytest

SETTINGS = """
[log]
level = -3
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""


@functools.cache
def confined_pylsl():
    """Return pylsl. Call this before any use of LSL; it binds later subprocesses too."""
    settings = f"{SETTINGS}SessionID = {uuid.uuid4().hex}\n"
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    path = Path(folder.name, "lsl_api.cfg")
    path.write_text(settings)
    os.environ["LSLAPICFG"] = str(path)
    try:
        import pylsl
    except (OSError, RuntimeError):
        pytest.skip("liblsl is not installed")
    pylsl.set_config_content(settings)
    return pylsl


def outlet(name, source_id, labels, *, rate=256, kind="EEG", unit="microvolts", width=None):
    pylsl = confined_pylsl()
    info = pylsl.StreamInfo(name, kind, width or len(labels), rate, "double64", source_id)
    channels = info.desc().append_child("channels")
    for label in labels:
        channel = channels.append_child("channel")
        channel.append_child_value("label", label)
        channel.append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)
