"""The host's keys: one for each thing that a host can do."""

from coopbci.language import _
from coopbci.messages import DEFAULT_MATCH, Command, MatchAction, PlayerAction, Snapshot

Offer = tuple[MatchAction | PlayerAction, str]

DIGITS = "123456789"
STEPS = {"down": 1, "up": -1}


class HostKeys:
    """A digit recalibrates the player of that number. The arrows and C reach any player."""

    def __init__(self, match: str = DEFAULT_MATCH) -> None:
        self._match = match
        self._chosen = 0

    def command(self, key: str, snapshot: Snapshot | None) -> Command | None:
        """Return what `key` asks for, if that can be done now."""
        if snapshot is None:
            return None
        if offer := _offers(snapshot).get(key):
            return Command(match=self._match, action=offer[0])
        if not (names := [player.name for player in snapshot.players]):
            return None
        self._chosen = (self._chosen + STEPS.get(key, 0)) % len(names)
        name = {**dict(zip(DIGITS, names, strict=False)), "c": names[self._chosen]}.get(key)
        return Command(match=self._match, action="calibrate", player=name) if name else None

    def hints(self, snapshot: Snapshot | None) -> dict[str, str]:
        """Return what each key does now."""
        if snapshot is None:
            return {}
        hints = {key.capitalize(): label for key, (_action, label) in _offers(snapshot).items()}
        count = len(snapshot.players)
        if count > len(DIGITS):
            chosen = _("recalibrate player {number}")
            hints |= {"C": chosen.format(number=self._chosen % count + 1), "↑ ↓": _("choose")}
        elif count:
            hints[" ".join(DIGITS[:count])] = _("recalibrate")
        return hints


def _offers(snapshot: Snapshot) -> dict[str, Offer]:
    offers: dict[str, Offer] = {}
    if any(player.condition.stage == "review" for player in snapshot.players):
        offers["enter"] = "accept", _("accept calibration")
    if snapshot.phase == "result":
        return offers | {"r": ("rematch", _("rematch")), "n": ("next", _("next pair"))}
    if snapshot.phase != "lobby":
        pause: Offer = ("resume", _("resume")) if snapshot.held_by_host else ("pause", _("pause"))
        return offers | {"p": pause, "a": ("abort", _("abort"))}
    if snapshot.players:
        offers |= {"s": ("start", _("start")), "n": ("next", _("next pair"))}
    return offers
