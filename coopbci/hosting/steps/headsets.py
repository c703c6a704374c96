"""The step that gives each seat a headset, and lets phones in.

A headset that streams to this computer takes a free seat by itself. Once there are more than were
expected, they join the Bluetooth headbands in a list, in which the host takes each or lets it go.
"""

import msgspec
from msgspec.structs import replace

from coopbci.headsets.discovery import usual_urls
from coopbci.hosting.effects import Search
from coopbci.hosting.events import Action, Do, Found, Heard
from coopbci.hosting.screen import Button, Row, Screen, button
from coopbci.hosting.seating import PLAYER_KEYS, SIMULATED_SCHEMES, described, unseat
from coopbci.hosting.state import At, Change, Exit, Seat, State, Step
from coopbci.hosting.steps.preparing import GO_ON
from coopbci.language import Text, combined, with_count
from coopbci.node.orders import KEY_SOURCE
from coopbci.settings.game import MAX_PLAYERS
from coopbci.system.hosts import EVERYWHERE, LOOPBACK

LSL = "lsl://"
LIST_KEYS = "12345678"  # one for each headset on a page of the list
USUAL_PLAYERS = 2


class Selection(msgspec.Struct, frozen=True):
    """The keys of those `listed`, in order of arrival, and of those `taken`, in order of seats.

    If `open_ended`, seats can be added and removed.
    """

    open_ended: bool
    listed: tuple[str, ...] = ()
    taken: tuple[str, ...] = ()
    stand_ins: tuple[str, ...] = ()
    page: int = 0
    batteries: bool = False


def search_of(state: State) -> Search:
    """Return what has to be looked for in this state."""
    if not isinstance(chosen := state.draft, Selection):
        return Search()
    return Search(state.settings.headsets, frozenset(chosen.taken), chosen.batteries)


def reachable(url: str, *, phones: bool) -> str:
    """Return an OSC source that hears the network, or one that hears this computer alone."""
    old, new = (LOOPBACK, EVERYWHERE) if phones else (EVERYWHERE, LOOPBACK)
    return url.replace(old, new, 1) if url.startswith("osc") else url


def free_headsets(state: State) -> dict[str, Heard]:
    """Return those that no seat was given, by their keys."""
    given = {seat.source.casefold() for seat in state.seats}
    return {
        one.key: one
        for one in state.found.headsets
        if not given & {one.url.casefold(), one.url.partition("?")[0].casefold()}
    }


def seats_of(state: State) -> list[Seat]:
    """Return the seats as they would be. One for which nothing is found yet has no source."""
    chosen, free = state.draft, free_headsets(state)
    taken = [free[key].url for key in chosen.taken if key in free]
    found = iter([*taken, *_unlisted(state), *chosen.stand_ins])
    seats = [replace(seat, source=seat.source or next(found, "")) for seat in state.seats]
    return (seats + ([*map(Seat, found)] if chosen.open_ended else []))[:MAX_PLAYERS]


def _unlisted(state: State) -> list[str]:
    streams = (one for one in free_headsets(state).values() if one.live and not one.bluetooth)
    return [one.key for one in streams if one.key not in state.draft.listed]


def _room(state: State) -> int:
    """Return how many headsets can be taken in all."""
    given = sum(bool(seat.source) for seat in state.seats)
    return (MAX_PLAYERS if state.draft.open_ended else len(state.seats)) - given


def _enter(state: State) -> Change:
    state, effects, _ = unseat(state)
    anew = state.at is At.MORE_HEADSETS
    if state.seats and all(seat.source for seat in state.seats) and not anew:
        return Change(state, effects, Exit.DONE)
    seats = state.seats or ((Seat(), Seat()) if state.settings.study else ())
    return Change(
        state.but(seats=seats, draft=Selection(anew or not seats), found=Found()), effects
    )


def _update_list(state: State) -> Change:
    """A listed stream keeps its seat through a silence, or a neighbour's would slip into it."""
    chosen, free, unlisted = state.draft, free_headsets(state), _unlisted(state)
    listed = [key for key in chosen.listed if key in free]
    taken = [key for key in chosen.taken if key in free]
    listed += [key for key, one in free.items() if one.bluetooth and key not in listed]
    seated = sum(bool(seat.source) for seat in state.seats) + len(taken) + len(chosen.stand_ins)
    expected = USUAL_PLAYERS if chosen.open_ended else len(state.seats)
    if seated + len(unlisted) > expected or any(not free[key].bluetooth for key in listed):
        listed, taken = listed + unlisted, (taken + unlisted)[: _room(state)]
    return Change(state.but(draft=replace(chosen, listed=tuple(listed), taken=tuple(taken))))


def _any_real(state: State) -> bool:
    return not all(s.source.startswith((*SIMULATED_SCHEMES, KEY_SOURCE)) for s in seats_of(state))


def _act(state: State, action: Action) -> Change:
    chosen, settings, value = state.draft, state.settings.headsets, action.value
    match action.do:
        case Do.GO_ON if state.plan.speed != 1 and _any_real(state):
            hurried = Text("A real headset cannot be hurried. Leave out --speed, or use sim://.")
            return Change(state.but(advice=hurried))
        case Do.GO_ON:
            return Change(state.but(seats=tuple(seats_of(state))), exit=Exit.DONE)
        case Do.PHONES:
            seats = (
                replace(s, source=reachable(s.source, phones=bool(value))) for s in state.seats
            )
            return Change(state.with_settings("headsets", phones=value).but(seats=tuple(seats)))
        case Do.LOOK_FOR_LSL:
            places = (*(settings.search or usual_urls()), LSL)
            return Change(state.with_settings("headsets", search=places))
        case Do.REMOVE if not chosen.stand_ins:
            return Change(state.but(seats=state.seats[:-1]))
    others = [key for key in chosen.taken if key != value]
    changes: dict[Do, dict[str, object]] = {
        Do.ADD: {"stand_ins": (*chosen.stand_ins, value)},
        Do.REMOVE: {"stand_ins": chosen.stand_ins[:-1]},
        Do.ASK_BATTERIES: {"batteries": True},
        Do.POINT_AT: {"page": value},
        Do.LET_GO: {"taken": tuple(others)},
        Do.TAKE: {"taken": (*others[: _room(state) - 1], value)},  # or else the last seat
    }
    return _update_list(state.but(draft=replace(chosen, **changes[action.do])))


def _screen(state: State) -> Screen:
    chosen, seats, free = state.draft, seats_of(state), free_headsets(state)
    heard = {one.url: one for one in state.found.headsets}
    shown = seats + [Seat()] * (USUAL_PLAYERS - len(seats) if chosen.open_ended else 0)
    rows = [_seat_row(state, n, seat, heard.get(seat.source)) for n, seat in enumerate(shown, 1)]
    page = [key for key in chosen.listed if key in free][chosen.page * len(LIST_KEYS) :]
    listed = {
        key: _list_row(state, key, free[one]) for key, one in zip(LIST_KEYS, page, strict=False)
    }
    left_out = set(chosen.listed) - set(chosen.taken)
    advice = [one.advice for one in free.values() if one.key not in left_out]
    found = sum(bool(seat.source) for seat in seats)
    return Screen(
        title=_title(found, len(seats), chosen.open_ended),
        text=_instructions(state, found),
        advice=combined([line for line in (*advice, *state.found.advice) if line][:2]),
        rows=(*rows, *listed.values()),
        buttons=(
            *([GO_ON] if seats and found == len(seats) else []),
            *_buttons(state, seats),
            *(Button(key, "", row.action) for key, row in listed.items() if row.action),
        ),
    )


def _buttons(state: State, seats: list[Seat]) -> list[Button]:
    """Those that come and go stand last, so that they push no other from its place."""
    chosen, settings = state.draft, state.settings.headsets
    phones = Text("shut phones out") if settings.phones else Text("let phones in")
    pages = -(-len(chosen.listed) // len(LIST_KEYS))
    keyboards = sum(seat.source == KEY_SOURCE for seat in seats)
    offers = {
        button("p", phones, Do.PHONES, not settings.phones): True,
        button("l", Text("look for LSL"), Do.LOOK_FOR_LSL): LSL not in settings.search,
        button("k", Text("keyboard player"), Do.ADD, KEY_SOURCE): (
            state.plan.keyboard and keyboards < len(PLAYER_KEYS)
        ),
        button("s", Text("simulated player"), Do.ADD, "sim://"): True,
        button("b", Text("ask batteries"), Do.ASK_BATTERIES): any(
            one.bluetooth for one in state.found.headsets
        ),
        button("tab", Text("more headbands"), Do.POINT_AT, (chosen.page + 1) % max(pages, 1)): (
            pages > 1
        ),
        button("backspace", Text("remove"), Do.REMOVE, len(seats)): bool(
            chosen.stand_ins or (chosen.open_ended and state.seats)
        ),
    }
    return [one for one, offered in offers.items() if offered]


def _title(found: int, seats: int, open_ended: bool) -> str:
    if seats == 1 and not open_ended:
        return Text("Go on if this is the right headset") if found else Text("Put the headband on")
    if not found:
        return Text("Put the headbands on")
    if found < seats:
        return with_count(
            "{found} of {count} player", "{found} of {count} players", seats, found=found
        )
    return with_count(
        "{count} player: go on if that is all", "{count} players: go on if that is all", found
    )


def _instructions(state: State, found: int) -> str:
    said = [Text("Start each headset's app, and stream from it.")]
    if any(one.bluetooth for one in free_headsets(state).values()):
        said = [Text("Take each player's Muse, by the name that is printed on it.")]
    elif state.draft.listed:
        said = [Text("Choose from the list. Lift a headband to see whose marks change.")]
    elif state.found.bluetooth:
        said = [Text("Switch each Muse on, and it is listed here. Or use an app.")]
    said.append(Text(state.found.phones or Text("For an app on a phone, let phones in.")))
    if found == 1 and state.draft.open_ended:
        said.append(Text("One player gets the computer as a partner."))
    return combined(said)


def _seat_row(state: State, number: int, seat: Seat, heard: Heard | None) -> Row:
    name = seat.person.name if seat.person else ""
    if not seat.source:
        label, note = Text("Waiting for a headset"), Text("Take a headband from the list")
        if not state.draft.listed:
            note = Text("Listening on {places}", places=", ".join(state.found.places) or "–")
        return Row(Text("{number}  {label}", number=number, label=name or label), note)
    label = Text(
        "{number}  {label}",
        number=number,
        label=name or (heard.label if heard else described(seat.source)),
    )
    if heard is None:
        return Row(label, described(seat.source) if name else "")
    waiting = "" if heard.live else Text("waiting for its signal")
    return Row(label, combined([heard.url, _battery(heard), waiting], ", "), contact=heard.contact)


def _list_row(state: State, key: str, heard: Heard) -> Row:
    about = _battery(heard) if heard.bluetooth else heard.url
    label = Text("{key}  {label}", key=key, label=combined([heard.label, about], ", "))
    if heard.key in state.draft.taken:
        return Row(
            label,
            Text("Taken. Choose it again to let go"),
            Action(Do.LET_GO, heard.key),
            True,
            heard.contact,
        )
    note = Text("Choose it to take it")
    if not heard.present:
        note = Text("Out of sight") if heard.bluetooth else Text("waiting for its signal")
    action = Action(Do.TAKE, heard.key) if _room(state) else None
    return Row(label, note, action, contact=heard.contact)


def _battery(heard: Heard) -> str:
    return "" if heard.battery is None else Text("battery {charge:.0%}", charge=heard.battery)


HEADSETS = Step(_screen, _act, _enter, _update_list)
