"""The step that calls a study's pairs, and their way from one trial to the next."""

from msgspec.structs import replace

from coopbci.game.rules import roles_of
from coopbci.hosting.effects import Say
from coopbci.hosting.events import Action, Do
from coopbci.hosting.screen import Row, Screen, button
from coopbci.hosting.seating import described
from coopbci.hosting.state import Change, Exit, Person, State, Step
from coopbci.hosting.steps.preparing import GO_ON, ROLES
from coopbci.language import Text, combined
from coopbci.store.studies import ScheduledMatch, trial_count


def their_next_trial(state: State) -> ScheduledMatch | None:
    pair = set(state.trial.names) if state.trial else None
    return next((trial for trial in state.trials_left if set(trial.names) == pair), None)


def with_trial(state: State, trial: ScheduledMatch) -> State:
    """Each person keeps their headset, and their calibration while the decoder stays the same."""
    assert state.settings.study
    settings, seats = state.settings.under(trial.condition), []
    roles, names = (
        roles_of(settings.game),
        sorted(trial.names, key=state.settings.study.people.index),
    )
    state, ids = state.with_new_ids(len(names))
    for name, id, seat in zip(names, ids, state.seats, strict=True):
        if not state.trial or settings.decoder != state.settings.decoder:
            seat = seat.vacated()
        person = (seat.person or Person(id, name, given=True)) if name in trial.players else None
        role = roles[trial.names.index(name) % len(roles)]
        seats.append(replace(seat, person=person, role=role, settled=True))
    return state.but(settings=settings, trial=trial, seats=tuple(seats), swaps=0)


def condition_of(trial: ScheduledMatch) -> str:
    """Return sentences on how a trial is played, or "" in a study with no conditions."""
    named = (
        Text("Next comes the condition “{name}”.", name=trial.condition) if trial.condition else ""
    )
    return combined([named, Text("{name} plays alone.", name=trial.alone) if trial.alone else ""])


def _next_trials(state: State) -> list[ScheduledMatch]:
    """Return each pair's next trial, from the one that the host has skipped to."""
    first_of_each: dict[frozenset[str], ScheduledMatch] = {}
    for trial in state.trials_left:
        first_of_each.setdefault(frozenset(trial.names), trial)
    trials = [*first_of_each.values()]
    skipped = (state.draft or 0) % len(trials)
    return trials[skipped:] + trials[:skipped]


def _screen(state: State) -> Screen:
    assert state.settings.study
    study, (trial, *others) = state.settings.study, _next_trials(state)
    names = sorted(trial.names, key=study.people.index)
    rows = (
        Row(
            Text("{number}  {name} ({role})", number=n, name=name, role=ROLES[seat.role or "turn"]),
            described(seat.source),
        )
        for n, (name, seat) in enumerate(zip(names, with_trial(state, trial).seats, strict=True), 1)
    )
    progress = Text(
        "Their trial {number} of {trials}. Matches played in the study {study}: {played} of "
        "{total}. Hand out the headsets and go on.",
        number=trial.number,
        trials=study.trials,
        study=study.name,
        played=trial_count(study) - len(state.trials_left),
        total=trial_count(study),
    )
    return Screen(
        name=" ".join(trial.names),
        title=Text("Next: {names}", names=" & ".join(names)),
        text=combined([condition_of(trial), progress]),
        rows=tuple(rows),
        buttons=(GO_ON, *([button("tab", Text("another pair"), Do.LATER)] if others else [])),
    )


def _call_pair(state: State, action: Action) -> Change:
    if action.do is Do.LATER:
        return Change(state.but(draft=(state.draft or 0) + 1))
    called = with_trial(state, _next_trials(state)[0]).but(rosters={})
    return Change(called, [Say(_screen(state).title)], Exit.DONE)


def _enter(state: State) -> Change:
    if not state.settings.study:
        return Change(state, exit=Exit.DONE)
    return Change(state.but(trial=None), exit=None if state.trials_left else Exit.BACK)


STUDY = Step(_screen, _call_pair, _enter)
