"""The step in which new players try out their sounds and their task, before they calibrate."""

from typing import NamedTuple

from msgspec.structs import replace

from coopbci.hosting.effects import Announce, CueSound
from coopbci.hosting.events import Action, Do
from coopbci.hosting.screen import Row, Screen, button
from coopbci.hosting.state import Change, Exit, State, Step
from coopbci.language import Text
from coopbci.node.orders import KEY_SOURCE

MAX_ALONE = 2  # of more players, all practise together
KIOSK_PACE = 1.45  # so that a visitor reaches the first gate within 75 s
CLOSE = Text("Falling sound: close your eyes.")
OPEN = Text("Rising sound: open your eyes and think.")
TASK = Text("Do a sum in your head, or think of animals. Do not talk.")


class Exercise(NamedTuple):
    """A few seconds that begin with a `sound` for each of the players at `indices`."""

    title: str
    text: str
    seconds: float
    sound: CueSound | None = None
    indices: tuple[int, ...] = ()


class Progress(NamedTuple):
    """The exercise that is under way, and when it `began`."""

    number: int
    began: float


def _learners(state: State) -> list[int]:
    """Return who is new. The lobby explains a key, and only a rehearsal teaches the simulated."""
    untaught = () if state.plan.kiosk else (KEY_SOURCE, "sim", "file")
    return [
        index
        for index, (_, seat, _) in enumerate(state.players)
        if not (seat.taught or seat.profile or seat.source.startswith(untaught))
    ]


def _exercises(state: State) -> list[Exercise]:
    learners = tuple(_learners(state))
    groups = [(index,) for index in learners] if len(learners) <= MAX_ALONE else [learners]
    until = Text("Keep them closed until your own sound rises.")
    exercises = [
        Exercise(Text("Learn your sounds"), Text("Each of you has an instrument of your own."), 3)
    ]
    for group in groups:
        exercises.append(Exercise(CLOSE, until, 4, "stop", group))
        exercises.append(Exercise(OPEN, TASK, 4, "your turn", group))
    if state.settings.game.game == "gates":
        hold = Text("Sometimes you both get the same sound. Hold it together.")
        fork = Text(
            "Close your eyes early for the wide one. Wait for your sound, and you get the narrow "
            "one, with more points."
        )
        exercises += [
            Exercise(hold, until, 5, "stop", learners),
            Exercise(OPEN, TASK, 3, "your turn", learners),
            Exercise(Text("Two gates? You choose."), fork, 6),
        ]
    return exercises


def _begin(state: State, number: int) -> Change:
    exercises = _exercises(state)
    if number == len(exercises) or not _learners(state):
        return _leave(state)
    exercise = exercises[number]
    first, *others = exercise.indices[:MAX_ALONE] or (0,)
    name = state.players[first][2].name if len(exercise.indices) == 1 else ""
    effects = [Announce(exercise.sound, exercise.title, first, name)]
    effects += [Announce(exercise.sound, "", index) for index in others]
    return Change(state.but(draft=Progress(number, state.now)), effects)


def _leave(state: State) -> Change:
    seats = tuple(replace(seat, taught=seat.person is not None) for seat in state.seats)
    return Change(state.but(seats=seats), exit=Exit.DONE)


def _observe(state: State) -> Change:
    number, began = state.draft
    if not _learners(state):
        return _leave(state)
    exercises = _exercises(state)
    seconds = (state.now - began) * (KIOSK_PACE * state.plan.speed if state.plan.kiosk else 1)
    if number < len(exercises) and seconds < exercises[number].seconds:
        return Change(state)
    return _begin(state, min(number + 1, len(exercises)))


def _screen(state: State) -> Screen:
    exercise = _exercises(state)[state.draft.number]
    rows = []
    for index in _learners(state):
        called = index in exercise.indices
        closed = called and exercise.sound == "stop"
        doing = Text("Eyes closed") if closed else Text("Eyes open") if called else ""
        name = state.players[index][2].name
        rows.append(Row(name, doing, current=called, number=index + 1, eyes_closed=closed))
    return Screen(
        view="heads",
        title=exercise.title,
        text=exercise.text,
        rows=tuple(rows),
        notes=(Text("Cannot hear it? Hold a phone that vibrates, or have a friend tap you."),),
        buttons=(
            button("enter", Text("skip"), Do.GO_ON),
            button("r", Text("repeat"), Do.REPEAT),
        ),
    )


def _act(state: State, action: Action) -> Change:
    return _begin(state, 0) if action.do is Do.REPEAT else _leave(state)


TEACHING = Step(_screen, _act, lambda state: _begin(state, 0), _observe)
