"""The step that asks who wears each headset.

A name that changes is never taken for the same person, or for another, until the host says which.
"""

import msgspec
from msgspec.structs import replace

from coopbci.hosting.effects import Effect, Forget, Rename
from coopbci.hosting.events import Action, Do
from coopbci.hosting.rota import with_pupils
from coopbci.hosting.screen import (
    Button,
    Choice,
    Entry,
    Row,
    Screen,
    beside,
    button,
    choice,
    shortcut,
)
from coopbci.hosting.seating import described, vacate
from coopbci.hosting.state import Change, Exit, Person, State, Step
from coopbci.hosting.steps.preparing import GO_ON
from coopbci.language import Text, in_language
from coopbci.node.orders import KEY_SOURCE
from coopbci.settings.session import MAX_NAME_LENGTH
from coopbci.store.remembered import Remembered
from coopbci.text import plain_text

MAX_SUGGESTED = 4


class Naming(msgspec.Struct, frozen=True):
    """The places of the seats to ask about, how many are `answered`, and who sat there `before`.

    `remember` is None until the host has chosen. If `doubtful`, the name has changed.
    """

    places: tuple[int, ...]
    before: tuple[str, ...]
    answered: int = 0
    remember: bool | None = None
    picked: str = ""
    doubtful: bool = False

    @property
    def place(self) -> int:
        return self.places[self.answered]


def _enter(state: State) -> Change:
    places = tuple(place for place, seat in enumerate(state.seats) if not seat.settled)
    return _ask(
        state.but(draft=Naming(places, tuple(person.id for *_, person in state.players))), 0
    )


def _ask(state: State, answered: int, effects: tuple[Effect, ...] = ()) -> Change:
    """Ask about the next seat. After the last, newcomers to a table have to have the notice."""
    naming = Naming(state.draft.places, state.draft.before, answered)
    if answered < len(naming.places):
        person = state.seats[naming.place].person
        return Change(state.but(draft=naming, text=person.name if person else ""), effects)
    state = state.but(seats=tuple(replace(seat, settled=True) for seat in state.seats))
    now = tuple(person.id for *_, person in state.players)
    if state.result and state.result.session in state.rosters and now == naming.before:
        return Change(state, effects, Exit.BACK)
    if not state.told and not set(now) <= set(naming.before):
        return Change(state, effects, Exit.NOTICE)
    return Change(state.but(seated=False), effects, Exit.DONE)


def _stayed(state: State) -> Person | None:
    """Return whoever has played from this seat, and may still be there."""
    person = state.seats[state.draft.place].person
    return person if person and person.id in state.draft.before else None


def _name(state: State) -> str:
    usual = in_language(Text("Player {number}", number=state.draft.place + 1), state.language)
    return " ".join(state.text.split())[:MAX_NAME_LENGTH].strip() or usual


def _suggested(state: State) -> dict[str, Remembered]:
    stayed, typed = _stayed(state), plain_text(state.text)
    if state.seats[state.draft.place].source == KEY_SOURCE:
        return {}
    typed = "" if stayed and state.text == stayed.name else typed
    seated = {person.id for *_, person in state.players}
    fitting = [
        one
        for one in state.remembered
        if plain_text(one.name).startswith(typed) and one.id not in seated
    ]
    return {one.id: one for one in fitting[:MAX_SUGGESTED]}


def _screen(state: State) -> Screen:
    naming, stayed = state.draft, _stayed(state)
    if naming.doubtful and stayed:
        return _doubt_screen(stayed, _name(state))
    number, suggested = naming.place + 1, _suggested(state)
    typed = suggested[naming.picked].name if naming.picked in suggested else state.text
    rows = []
    for place, seat in enumerate(state.seats):
        name = f"{typed}_" if place == naming.place else seat.person.name if seat.person else ""
        rows.append(
            Row(f"{place + 1}  {name}", described(seat.source), current=place == naming.place)
        )
    buttons, choices, seat = [GO_ON], list[Choice](), state.seats[naming.place]
    costly = ""
    if stayed and seat.profile:
        costly = Text("Has {name} left? Their calibration ends here.", name=stayed.name)
    if naming.answered:
        buttons.append(button("up", Text("last name again"), Do.BACK))
    if any(place != naming.place for place, *_ in state.players) or number <= naming.places[-1]:
        buttons.append(button("tab", Text("nobody wears this one"), Do.LEAVE_OUT, confirm=costly))
    if stayed:
        buttons.append(button("left", Text("somebody else"), Do.SOMEBODY_ELSE, confirm=costly))
    if seat.source != KEY_SOURCE:
        consent = {False: Text("No"), True: Text("Yes, keep my name and calibration")}
        agreed = _agreed(state, seat.person if seat.person and typed == seat.person.name else None)
        choices.append(choice(Text("Remember me"), Do.REMEMBER, consent, agreed))
        buttons.append(shortcut("right", Text("remember me"), Do.REMEMBER, not agreed))
    if suggested:
        names = {id: one.name for id, one in suggested.items()}
        choices.append(choice(Text("Played here before?"), Do.PICK, names, naming.picked))
        picked = naming.picked if naming.picked in suggested else ""
        buttons.append(
            shortcut("down", Text("pick a name"), Do.POINT_AT, beside(picked, ["", *suggested], 1))
        )
    text = Text(
        "Type a name, or go on without one. Somebody who has come alone gets the computer as a "
        "partner. Those who are remembered are listed here, and need only a quick check."
    )
    return Screen(
        name=f"{number} {stayed is None}",
        title=Text("Who is player {number}?", number=number),
        text=Text("Go on if they stay, or type over the name.") if stayed else text,
        rows=tuple(rows),
        choices=tuple(choices),
        entry=Entry(Text("Name of player {number}", number=number), state.text),
        buttons=tuple(buttons),
    )


def _doubt_screen(stayed: Person, name: str) -> Screen:
    same, other = Action(Do.SAME_PERSON), Action(Do.SOMEBODY_ELSE, name)
    return Screen(
        name="same person",
        title=Text("Is {new} the same person as {old}?", new=name, old=stayed.name),
        rows=(
            Row(
                Text("1  No, somebody else"),
                Text(
                    "They start afresh, and the earlier matches stay with {old}.", old=stayed.name
                ),
                other,
            ),
            Row(
                Text("2  Yes, correct the name"),
                Text("They keep their calibration, and their matches get the new name."),
                same,
            ),
        ),
        buttons=(
            Button("1", "", other),
            Button("2", "", same),
            button("up", Text("back"), Do.CANCEL),
        ),
    )


def _agreed(state: State, person: Person | None) -> bool:
    """One person's yes is never another's."""
    chosen: bool | None = state.draft.remember
    return bool(person and person.remember) if chosen is None else chosen


def _act(state: State, action: Action) -> Change:
    naming, stayed, suggested = state.draft, _stayed(state), _suggested(state)
    match action.do:
        case Do.REMEMBER:
            return Change(state.but(draft=replace(naming, remember=action.value)))
        case Do.POINT_AT | Do.CANCEL:
            return Change(state.but(draft=replace(naming, picked=action.value, doubtful=False)))
        case Do.BACK:
            return _ask(state, naming.answered - 1)
        case Do.LEAVE_OUT:
            return _ask(vacate(state, [naming.place]), naming.answered + 1)
        case Do.SOMEBODY_ELSE if not action.value:
            return _ask(vacate(state, [naming.place]), naming.answered)
    if known := suggested.get(str(action.value if action.do is Do.PICK else naming.picked)):
        return _seat(state, Person(known.id, known.name, remember=True, earlier=str(known.profile)))
    name, seated = _name(state), state.seats[naming.place].person
    if seated and (name == seated.name or action.do is Do.SAME_PERSON):
        return _keep(state, seated, name)
    if stayed and action.do is Do.GO_ON:
        return Change(state.but(draft=replace(naming, doubtful=True)))
    state, (id,) = state.with_new_ids(1)
    return _seat(state, Person(id, name, remember=_agreed(state, None)))


def _clash(state: State, person: Person) -> Change | None:
    """Refuse a name that would make two people one, in a match, a class or the list of known."""
    others = [other.name for place, _, other in state.players if place != state.draft.place]
    for roster in (roster for roster in state.rosters.values() if person.id in roster):
        others += [name for id, name in roster.items() if id != person.id]
    pupils = state.school_class.pupils if state.school_class else ()
    if any(pupil.id == person.id for pupil in pupils):
        others += [pupil.name for pupil in pupils if pupil.id != person.id]
    if person.remember:
        others += [one.name for one in state.remembered if one.id != person.id]
    if plain_text(person.name) not in map(plain_text, others):
        return None
    advice = Text("The name {name} is taken. Add an initial, or choose another.", name=person.name)
    return Change(state.but(advice=advice, draft=replace(state.draft, doubtful=False)))


def _seat(state: State, person: Person) -> Change:
    """Seat somebody new. A profile that the settings give goes with the headset's first wearer."""
    place = state.draft.place
    if refusal := _clash(state, person):
        return refusal
    for pupil in state.school_class.pupils if state.school_class else ():
        if plain_text(pupil.name) == plain_text(person.name) and not person.earlier:
            person = replace(person, id=pupil.id)
    if _stayed(state) or person.earlier:
        state = vacate(state, [place])
    seat = replace(state.seats[place], person=person)
    return _ask(state.with_seat(place, seat), state.draft.answered + 1)


def _keep(state: State, stayed: Person, name: str) -> Change:
    """Carry a corrected name into all that holds this person, and into nothing else."""
    person = replace(stayed, name=name, remember=_agreed(state, stayed))
    if person != stayed and (refusal := _clash(state, person)):
        return refusal
    effects: list[Effect] = [Forget(person.id)] if stayed.remember and not person.remember else []
    rosters = dict(state.rosters)
    for session, roster in state.rosters.items():
        if roster.get(person.id, name) != name:
            effects.append(Rename(session, roster[person.id], name))
            rosters[session] = roster | {person.id: name}
    school_class = state.school_class and with_pupils(state.school_class, [person.id], name=name)
    seat = replace(state.seats[state.draft.place], person=person)
    state = state.with_seat(state.draft.place, seat).but(rosters=rosters, school_class=school_class)
    return _ask(state, state.draft.answered + 1, tuple(effects))


NAMES = Step(_screen, _act, _enter)
