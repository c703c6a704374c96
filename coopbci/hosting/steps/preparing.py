"""The steps that choose the game and say what is recorded."""

from pathlib import Path

from msgspec.structs import replace

from coopbci import language
from coopbci.hosting.effects import OpenSite, SaveChoices, Say
from coopbci.hosting.events import Action, Do
from coopbci.hosting.screen import Button, Row, Screen, beside, button, choice, shortcut
from coopbci.hosting.seating import unseat
from coopbci.hosting.state import At, Change, Exit, State, Step
from coopbci.language import Text
from coopbci.settings.game import Level, Role
from coopbci.settings.session import RecordingSettings

GAME_NAMES = {"gates": Text("Gates"), "together": Text("Together"), "trail": Text("Trail")}
LEVELS: dict[Level, str] = {"easy": Text("Easy"), "normal": Text("Normal"), "hard": Text("Hard")}
ROLES: dict[Role, str] = {
    "turn": Text("turns"),
    "move": Text("moves"),
    "x": Text("across"),
    "y": Text("up and down"),
}
GO_ON = button("enter", Text("go on"), Do.GO_ON)
CHANGE_GAME = button("g", Text("game and language"), Do.CHANGE_GAME)
CHANGE_HEADSETS = button("h", Text("headsets"), Do.CHANGE_HEADSETS)
DETOURS = {Do.CHANGE_GAME: Exit.GAME, Do.CHANGE_HEADSETS: Exit.HEADSETS, Do.BEGIN_CLASS: Exit.CLASS}


def _game_screen(state: State) -> Screen:
    game, names, codes = state.game, [*state.plan.games], language.available()
    rows = (
        Row(GAME_NAMES.get(name, name), Text(about), Action(Do.GAME, name), name == game.game)
        for name, about in state.plan.games.items()
    )
    choices = [
        choice(
            Text("Language"), Do.LANGUAGE, {c: language.name_of(c) for c in codes}, state.language
        ),
        choice(Text("Level"), Do.LEVEL, LEVELS, game.level),
    ]
    keys = [
        shortcut("up", Text("game"), Do.GAME, beside(game.game, names, -1)),
        shortcut("down", Text("game"), Do.GAME, beside(game.game, names, 1)),
        shortcut("l", Text("language"), Do.LANGUAGE, beside(state.language, codes, 1)),
        shortcut("left", Text("level"), Do.LEVEL, beside(game.level, [*LEVELS], -1)),
        shortcut("right", Text("level"), Do.LEVEL, beside(game.level, [*LEVELS], 1)),
    ]
    if game.game == "gates":
        coaching = {False: Text("No"), True: Text("Throughout, ranked apart")}
        choices.append(choice(Text("The coach helps"), Do.COACH, coaching, game.coach))
        keys.append(shortcut("c", Text("coach"), Do.COACH, not game.coach))
    return Screen(
        title=Text("Choose a game"),
        text=Text("Your choice is kept for next time."),
        rows=tuple(rows),
        choices=tuple(choices),
        buttons=(GO_ON, *keys),
    )


def _choose_game(state: State, action: Action) -> Change:
    if action.do is Do.GO_ON:
        return Change(state, [SaveChoices(state.game, state.language)], Exit.DONE)
    if action.do is Do.LANGUAGE:
        return Change(state.but(language=action.value))
    return Change(state.with_settings("game", **{action.do.value: action.value}))


GAME = Step(_game_screen, _choose_game, unseat)


def what_is_recorded(recording: RecordingSettings) -> str:
    if recording.raw_eeg:
        words = Text("Recording names, calibrations, decisions and raw EEG in {folder}.")
    else:
        words = Text("Recording names, calibrations, decisions and no raw EEG in {folder}.")
    return words.format(folder=recording.folder)


def _notice_screen(state: State) -> Screen:
    recording, own_row = state.settings.recording, state.plan.notice
    switch: Action | None = Action(Do.RAW_EEG, not recording.raw_eeg)
    if state.school_class and not state.school_class.raw_eeg and _has_guest(state):
        switch = None  # a guest's yes is not the class's
    if recording.raw_eeg:
        eeg = Row(Text("Raw EEG: recorded"), Text("It is personal data."), switch, True)
    else:
        eeg = Row(
            Text("Raw EEG: not recorded"), Text("It is used, and then forgotten."), switch, True
        )
    kept = Text("A nickname will do.")
    if At.NAMES not in state.plan.steps:
        kept = Text("They are kept under this name: {name}", name=state.players[0][2].name)
    rows = [Row(Text("Names, calibrations, decisions and results"), kept), eeg]
    rows += [own_row] if own_row else []
    rows.append(
        Row(Text("The recordings stay on this computer"), str(Path(recording.folder).absolute()))
    )
    if state.site and state.site.public:
        seen = Text("They see names, meters and results in a browser, but no EEG.")
        rows.append(Row(Text("Anyone on this network can watch"), seen, current=True))
    rows.append(Row(Text("Anyone can have theirs removed"), "coopbci erase NAME"))
    words = Text("raw EEG off") if recording.raw_eeg else Text("raw EEG on")
    return Screen(
        title=Text("What is recorded"),
        text=Text(
            "Tell whoever takes part, and go on if they agree. This is not a medical device."
        ),
        rows=tuple(rows),
        buttons=(GO_ON, *([Button("e", words, switch)] if switch else []), *_notice_detours(state)),
    )


def _notice_detours(state: State) -> list[Button]:
    if At.NAMES not in state.plan.steps:
        return []
    detours = [] if state.settings.study else [CHANGE_GAME, CHANGE_HEADSETS]
    if not (state.settings.study or state.school_class or state.rosters):
        detours.append(button("c", Text("a class"), Do.BEGIN_CLASS))
    return detours + ([] if state.site else [button("w", Text("tablet and phones"), Do.OPEN_SITE)])


def _has_guest(state: State) -> bool:
    pupils = {pupil.id for pupil in state.school_class.pupils} if state.school_class else set()
    return any(person.id not in pupils for *_, person in state.players)


def _enter_notice(state: State) -> Change:
    """A class has the notice once. Somebody who takes a pupil's place has their own."""
    state, effects, _ = unseat(state)
    if state.settings.study and not state.trials_left:
        return Change(state, effects, Exit.BACK)
    if not state.school_class or _has_guest(state):
        return Change(state, effects)
    state = state.with_settings("recording", raw_eeg=state.school_class.raw_eeg)
    return Change(state, effects, Exit.DONE if state.class_told else None)


def _answer_notice(state: State, action: Action) -> Change:
    if action.do is Do.RAW_EEG:
        if state.school_class and not _has_guest(state):
            state = state.but(school_class=replace(state.school_class, raw_eeg=action.value))
        return Change(state.with_settings("recording", raw_eeg=action.value))
    if action.do is Do.OPEN_SITE:
        return Change(state, [OpenSite()])
    if action.do is Do.GO_ON:
        recorded = Say(what_is_recorded(state.settings.recording))
        return Change(state.but(told=True, class_told=True), [recorded], Exit.DONE)
    return Change(state, exit=DETOURS[action.do])


NOTICE = Step(_notice_screen, _answer_notice, _enter_notice)
