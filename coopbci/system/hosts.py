"""This computer's network addresses."""

import ipaddress
import re
import socket

LOOPBACK = "127.0.0.1"
EVERYWHERE = "0.0.0.0"

# What Linux, macOS and Windows call the interfaces of VPNs, containers and virtual machines.
_VIRTUAL = re.compile(
    r"^(?:u?tun|tap|ppp|wg|zt|ham|feth|ipsec|gpd|cscotun|nordlynx|proton|mullvad"
    r"|br-|bridge|veth|virbr|lx[cd]|cni|flannel|podman|vnic|vbox)"
    r"|vpn|tailscale|zerotier|wireguard|warp|docker|vmnet|vmware|virtual|wsl|default switch",
    re.IGNORECASE,
)
_WIRELESS = re.compile(r"^(?:wl|wi-?fi|en0$)", re.IGNORECASE)
_OVERLAYS = ipaddress.IPv4Network("100.64.0.0/10")  # Tailscale's, among others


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

    states, ranks = psutil.net_if_stats(), {}
    for name, entries in psutil.net_if_addrs().items():
        if not (name in states and states[name].isup):
            continue
        for entry in entries:
            if entry.family == socket.AF_INET and not is_loopback(entry.address):
                alone = getattr(entry, "netmask", None) == "255.255.255.255"
                tunnel = alone or "pointopoint" in getattr(states[name], "flags", "")
                ip = ipaddress.IPv4Address(entry.address)
                ranks[ip] = _rank(name, ip, tunnel=tunnel)
    return [str(ip) for ip in sorted(ranks, key=lambda ip: (ranks[ip], ip))]


def _rank(interface: str, ip: ipaddress.IPv4Address, *, tunnel: bool) -> tuple[int, ...]:
    """Return a key that sorts first what a phone on the same Wi-Fi can reach.

    The default route is no guide, since a VPN takes it over.
    """
    wireless = bool(_WIRELESS.search(interface))
    virtual = tunnel or bool(_VIRTUAL.search(interface)) or (ip in _OVERLAYS and not wireless)
    # A computer is the first address only of a network that it made, as for a virtual machine.
    own_network = ip.packed[3] == 1
    # Home routers hand out 192.168.x.x, while 172.x.x.x is more often a container's bridge.
    usual = {192: 0, 10: 1, 172: 3}.get(ip.packed[0], 2)
    return virtual, ip.is_link_local, not wireless, own_network, usual


def reached_as(host: str) -> list[str]:
    """Return the names by which others reach what listens on `host`, the likeliest first."""
    return (local_addresses() or [LOOPBACK]) if host == EVERYWHERE else [host]
