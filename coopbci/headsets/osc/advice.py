"""Why no EEG arrives on a port, or why some is ignored, and what to do about it."""

from collections.abc import Iterable

from coopbci.headsets.options import with_options
from coopbci.headsets.osc.layouts import Kind
from coopbci.headsets.osc.port import Port
from coopbci.headsets.seat import Sender
from coopbci.hosts import address, is_loopback

NOT_WORN = "The headset says that it is not on a head. Press it gently against the forehead."
STOPPED = (
    "The EEG has stopped. Check that the headset is on and charged, and that its app is open and "
    "streaming, with the phone awake. It resumes by itself."
)


def why_silent(port: Port, prefix: str | None, *, started: bool) -> str:
    """Say why a source that wants `prefix` hears no EEG. `started` is whether it ever did."""
    where = f"{port.transport.name} port {port.number}"
    heard = port.recent()
    own = [route.layout for route in heard if prefix in (None, route.layout.prefix)]
    others = {route.layout.prefix for route in heard if route.layout.kind is Kind.EEG} - {prefix}
    if started:
        return STOPPED
    if any(layout.kind is Kind.BANDS for layout in own):
        return (
            f"Band powers arrive on {where}, but no raw EEG. Switch raw EEG on in the app's OSC "
            "settings."
        )
    if others:
        wanted = "none for this player" if prefix is None else f"none with prefix {prefix!r}"
        return (
            f"EEG arrives on {where} with prefix {_some(others)}, but {wanted}. Set the prefix in "
            f"the app, or use {with_options(port.url, prefix=min(others))}."
        )
    if heard:
        return (
            f"OSC arrives on {where}, but no EEG: only {_some(r.layout.address for r in heard)}. "
            "EEG is four or more numbers at an address that ends in /eeg. Switch it on in the app."
        )
    if port.garbled:
        return f"What arrives on {where} is not OSC, or is cut short. Set the app to send OSC."
    if is_loopback(port.host):
        return (
            f"Nothing arrives on {where}, where only this computer's own programs are heard. For "
            f"a phone, use the source osc://0.0.0.0:{port.number}; for muse-io, start it and use "
            f"osc+tcp://{address(port.host, port.number)}."
        )
    return (
        f"Nothing arrives on {where}. Start the app's OSC stream to this computer's address "
        "(coopbci scan lists it), on the same Wi-Fi, and let the port through the firewall."
    )


def why_ignored(port: Port, holder: Sender, rivals: list[Sender]) -> str:
    """Report a clash."""
    if twins := [rival for rival in rivals if rival.prefix == holder.prefix]:
        return (
            f"Two senders clash on port {port.number} with the same prefix: {_from(holder)} is "
            f"used and {_from(twins[0])} is ignored. Give each its own port or prefix."
        )
    return (
        f"Several headsets send to port {port.number}: prefix {holder.prefix!r} is used and "
        f"{_some(rival.prefix for rival in rivals)} ignored. Choose one with "
        f"{with_options(port.url, prefix=rivals[0].prefix)}."
    )


def _from(sender: Sender) -> str:
    return f"{sender.peer[0]} (port {sender.peer[1]})"


def _some(names: Iterable[str]) -> str:
    known = sorted(set(names))
    return ", ".join(repr(name[:60]) for name in known[:3]) + (" and more" if known[3:] else "")
