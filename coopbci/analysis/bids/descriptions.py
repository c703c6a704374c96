"""What a BIDS data set says of itself: its tasks, its columns, its README and its licence."""

import textwrap
from collections.abc import Collection, Mapping, Sequence

INSTRUCTIONS = (
    "To relax, close your eyes and let your mind go quiet. To focus, open your eyes and do the "
    "sums on the screen. A player whose control is jaw or blink made that gesture instead."
)
CALIBRATION = (
    "Before a first match, each player follows cues to relax and to focus in short blocks, from "
    "which their decoder is fitted."
)
GAMES = {
    "trail": "Two players, or two teams, steer one ball along a trail to a goal. Each moves it in "
    "one way by focusing, and a coach cues whose turn it is.",
    "gates": "One player aims a ball by focusing, and the other rolls it through gates. The ball "
    "answers only while the partner relaxes. The coach is often silent: a cue in play is then "
    "what it would have said, which the player did not hear.",
    "together": "A balloon flies at a height that is the share of the players who are focusing. "
    "All relax and focus in turn, to catch rows of coins that lie low and high.",
}
NO_LICENCE = """\
No licence has been chosen yet, so nobody else may use these data.

Replace this text with a licence that the players' consent allows, and put its
short name, such as CC0 or CC-BY-4.0, under "License" in dataset_description.json.
"""


def _column(description: str, unit: str = "") -> dict[str, str]:
    return {"Description": description, **({"Units": unit} if unit else {})}


EVENTS = {
    "trial_type": _column(
        "calibration/STATE and cue/STATE are cues, in calibration and in play. decision/STATE is "
        "what the decoder made of the EEG just before. game/step ends each 0.5 s of play, "
        "game/ended is the result, and any other game/ begins that phase. BAD_lost covers lost "
        "samples, which a straight line bridges."
    ),
    "sample": _column("The row of the EEG, counted from 0."),
    "session_time": _column("The game server's clock, which all players of a match share.", "s"),
    "score": _column("The decoder's evidence for focus."),
    "held": _column("Whether the signal was unusable, so that an earlier decision stood in."),
    "contact": _column("How the signal looked, for each channel of the decoder."),
    "cue": _column("What the coach wanted of this player during the step."),
    "state": _column("This player's state during the step, as the server knew it."),
    "acting": _column("Whether this player's role acted during the step."),
    "x": _column("The ball's place across the playfield, in the game's own units."),
    "y": _column("The ball's place up the playfield, in the game's own units."),
    "heading": _column("The ball's direction, anticlockwise from the x axis.", "degree"),
    "outcome": _column("How the match ended. It is finished if the players won."),
}
SESSIONS = {
    "game": _column("The game, which is also the task in the names of the files."),
    "partners": _column(
        "The others in this match. Their session has the same label. The computer plays a role "
        "that nobody has."
    ),
    "condition": _column("The condition of the study in which the match was played."),
    "role": _column("What this player's focus did in the game."),
    "kind": _column("headset for a person's live EEG, key for a keyboard, or simulated."),
    "control": _column("What the player acted by: brain, jaw or blink."),
    "decoder": _column("The preset of coopbci's decoder."),
    "calibration_verdict": _column("good, fair or poor."),
    "calibration_error": _column("From 0 to 1, on EEG that the decoder was not fitted on."),
    "itr": _column("The information transfer rate against the cues in play.", "bit/s"),
    "outcome": EVENTS["outcome"],
    "score": _column("The match's score, from 0 to 100."),
    "seconds_played": _column("How long the match ran, without its pauses.", "s"),
}


def task(name: str) -> dict[str, str]:
    """Return the fields of a sidecar that describe the game `name`."""
    return {
        "TaskName": name,
        "TaskDescription": f"{CALIBRATION} {_rules(name)}",
        "Instructions": INSTRUCTIONS,
    }


def _rules(name: str) -> str:
    return GAMES.get(name, "The game is not one of coopbci's own.")


def readme(
    people: int, matches: Mapping[str, int], runs: Sequence[float], simulated: Collection[str]
) -> str:
    """`matches` counts them for each game, and `runs` holds the seconds of each recording."""
    warning = (
        f"SIMULATED: {', '.join(sorted(simulated))} played with made-up or replayed EEG, in the "
        "sessions whose kind is simulated. Do not count those as people."
    )
    paragraphs = [
        "# Cooperative brain-computer-interface games",
        "EEG of players who switch between relaxing and focusing to play a game together, recorded "
        f"with coopbci. Players: {people}. Matches: {sum(matches.values())}. Recordings: "
        f"{len(runs)}, of {sum(runs) / 60:.0f} minutes in all.",
        *([warning] if simulated else []),
        "## Tasks",
        f"{CALIBRATION} {INSTRUCTIONS}",
        *(f"task-{name} (matches: {count}). {_rules(name)}" for name, count in matches.items()),
        "## Layout",
        "A session is one match, and its players share its label. Sessions are numbered in the "
        "order of play. Each subject's sessions.tsv gives the partners, the role and the result. A "
        "new run begins where a player's program was restarted. A player with no EEG has the "
        "game's events and their decisions under beh instead, on the server's clock.",
        "The EEG is what the decoder heard, with no filter added, in EDF+ with 16 bits over each "
        "channel's own range. Lost samples are bridged by a straight line and marked BAD_lost. Of "
        "a longer gap only 4 s are kept. Electrode positions were not measured.",
        "## One timeline",
        "Each events.tsv holds the cues, the decisions and the game's events, in seconds of that "
        "player's EEG. events.json explains the columns. To line up partners, use session_time. "
        "For headsets on one computer it comes from when their samples arrived, to a few "
        "milliseconds but without their own delays. Otherwise it may be 0.2 s out.",
        "## Consent and privacy",
        "coopbci cannot check consent. This data set presumes that every player, or a child's "
        "guardian, agreed that their EEG and their play may be published and used by others, "
        "knowing that EEG can identify a person and that a published copy cannot be recalled.",
        "Subjects are numbered at random. Names, dates, times of day, addresses, headset ids, "
        "headsets' markers and logs are left out.",
        "## For the lab to fill in",
        "- Who recorded this, and how to reach them (also Authors in dataset_description.json):",
        "- The consent that was given, and the ethics approval (also EthicsApprovals):",
        "- The licence (in LICENSE, and License in dataset_description.json):",
        "- The headsets, their reference and the mains frequency (also in each eeg.json):",
        "- Who the players were, the room, and any tasks other than those above:",
    ]
    return (
        "\n\n".join(textwrap.fill(text, 88, break_on_hyphens=False) for text in paragraphs) + "\n"
    )
