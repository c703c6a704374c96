"""This computer's network addresses."""

import ipaddress
import socket

LOOPBACK = "127.0.0.1"
EVERYWHERE = "0.0.0.0"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def local_addresses() -> list[str]:
    """Return this computer's IPv4 addresses that a phone might reach, the likeliest first."""
    import psutil

    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    found = {
        ipaddress.IPv4Address(entry.address)
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if name in up and entry.family == socket.AF_INET
    }
    # Home routers hand out 192.168.x.x, while 172.x.x.x is more often a container's bridge.
    order = {192: 0, 10: 1, 172: 3, 169: 4}
    reachable = [ip for ip in found if not ip.is_loopback]
    return [str(ip) for ip in sorted(reachable, key=lambda ip: (order.get(ip.packed[0], 2), ip))]


def reached_as(host: str) -> list[str]:
    """Return the names by which others reach what listens on `host`, the likeliest first."""
    return (local_addresses() or [LOOPBACK]) if host == EVERYWHERE else [host]
