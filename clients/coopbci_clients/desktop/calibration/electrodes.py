"""Where an electrode is on the head, and what to do when its contact is bad."""

import math
import re
from collections.abc import Mapping

from coopbci.eeg import Contact

REMEDIES = {
    Contact.LOOSE: "loose. Move hair aside and press it onto the skin.",
    Contact.OFF: "not on the skin. Put the headband on, and tighten it.",
    Contact.FLAT: "no signal. Wipe it with a damp cloth, and check any lead.",
    Contact.RAILED: "overloaded. Dampen the skin under it, and keep still.",
    Contact.REPEATING: "stuck. Restart the headset and its app.",
    Contact.MAINS: "mains hum. Move away from cables, or unplug the charger.",
}
PLACES = {
    "tp9": "behind the left ear",
    "tp10": "behind the right ear",
    "af7": "left forehead",
    "af8": "right forehead",
    "fp1": "left forehead",
    "fp2": "right forehead",
}

RING = 0.8  # of the head's radius: the circle through Fpz, T7, Oz and T8
_ROWS = {"fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0}
_ROWS |= {"cp": -1, "tp": -1, "p": -2, "po": -3, "o": -4, "i": -5}
_OLDER_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "a1": "t9", "a2": "t10"}
_SITE = re.compile(rf"({'|'.join(_ROWS)})(z|10|[1-9])")


def position(name: str) -> tuple[float, float] | None:
    """Return a 10-20 site's rough (x, y) on a head of radius 1, seen from above with nose up."""
    plain = name.lower().removeprefix("eeg").strip(" .")
    if not (site := _SITE.fullmatch(_OLDER_NAMES.get(plain, plain))):
        return None
    y = _ROWS[site[1]] * RING / 4
    if site[2] == "z":
        return 0.0, y
    side, outwards = (-1 if int(site[2]) % 2 else 1), math.ceil(int(site[2]) / 2) / 4
    if abs(y) >= RING:
        return side * outwards, 0.95 * y
    return side * outwards * math.sqrt(RING**2 - y**2), y


def remedy(contact: Mapping[str, Contact]) -> str:
    """Say what to do about the worst fault, or nothing if there is none."""
    for fault, advice in REMEDIES.items():
        if names := [name for name, state in contact.items() if state is fault]:
            if len(names) == len(contact) > 1:
                return f"Every electrode: {advice}"
            placed = [f"{n} ({PLACES[n.lower()]})" if n.lower() in PLACES else n for n in names]
            return f"{', '.join(placed[:3])}{' and more' * (len(names) > 3)}: {advice}"
    return ""
