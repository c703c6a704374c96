"""Numbers as text, and the plain sentences that open a report."""

from collections import Counter
from collections.abc import Iterator, Sequence

from coopbci.analysis.report.statistics import finishes, mean
from coopbci.analysis.report.summary import (
    CUT_OFF,
    CalibrationTest,
    PlayerSummary,
    SessionSummary,
    StudySummary,
    Summary,
)
from coopbci.analysis.selections import MIN_SCORED, SelectionScore
from coopbci.itr import GRID_SECONDS
from coopbci.settings.game import BUILT_IN_GAMES

UNKNOWN = "cannot be computed"
SIMULATED = (
    "The EEG{} was simulated, or was a recording played back, and came from no live wearer. "
    "These figures show that the system works, not how well a person would do."
)
# Kim (2018): the SVM's mean test error, the mean ITR in bit/s, and the pairs that finished.
THESIS_ERROR, THESIS_ITR, THESIS_FINISHED, THESIS_PAIRS = 0.14, 0.8, 6, 21

NOTED_NO_SIGNAL, NOTED_FALSE_MOVES, NOTED_MISSES = 0.1, 0.1, 0.3
REMEDIES = {
    "no signal": "The signal of {} was often unusable: clean the electrodes and reseat the band.",
    "both": "The two states of {} were hard to tell apart: check the contact and calibrate again.",
    "slips": "Relaxing was often taken for focus in {}: keep the eyes closed and the jaw loose, "
    "or raise their threshold.",
    "misses": "The focus of {} was often missed: keep the eyes open and the sums going, or lower "
    "their threshold.",
}


def percent(share: float | None, digits: int = 0, unknown: str = UNKNOWN) -> str:
    return unknown if share is None else f"{100 * share:.{digits}f}\N{NO-BREAK SPACE}%"


def number(value: float | None, digits: int = 2, unit: str = "", unknown: str = UNKNOWN) -> str:
    if value is None:
        return unknown
    return f"{value:z.{digits}f}\N{NO-BREAK SPACE}{unit}".strip().replace("-", "−")


def tested_error(test: CalibrationTest) -> str:
    """Write a calibration's error, with as much of its uncertainty as is known."""
    error, known = percent(test.error, 1, "unknown size"), []
    if test.error_low is not None:
        known.append(
            f"{percent(0.95)} interval {percent(test.error_low)} to {percent(test.error_high)}"
        )
    if test.error_chance is not None:
        known.append(f"chance level {percent(test.error_chance)}")
    return f"{error} ({'; '.join(known)})" if known else error


def clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)  # as the clock in play shows it
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "Nobody"


def happened(summary: Summary) -> list[str]:
    """Say what happened, in a few sentences."""
    if isinstance(summary, StudySummary):
        return list(_study(summary))
    if summary.selections:
        return list(_selections(summary.selections))
    return list(_match(summary))


def to_try(summary: Summary) -> list[str]:
    """Say what to try next."""
    if isinstance(summary, StudySummary):
        return list(_study_advice(summary))
    if score := summary.selections:
        unproven = (score.accuracy_low or 0) <= (score.chance or 0)
        return [
            "Make more selections whose right answer is known, to show that it works."
        ] * unproven
    if not summary.played:
        return []
    advice = [
        REMEDIES[trouble].format(listed(names))
        for trouble in REMEDIES
        if (names := [player.name for player in summary.players if _trouble(player) == trouble])
    ]
    if summary.progress is None:
        return advice  # the rules may have been others
    if summary.game not in BUILT_IN_GAMES and summary.outcome != "finished":
        return advice  # only its author knows what makes a plug-in easier
    if summary.outcome == "left the trail":
        advice.append('Practise with rules = "turns" or "rails", which forgive a false move.')
    elif summary.winning_score is not None and summary.outcome in ("out of time", "too few points"):
        advice.append('Practise with level = "easy", or keep the coach on with coach = true.')
    elif summary.outcome == "out of time":
        advice.append('Practise on the shorter course = "sprint".')
    elif summary.outcome == "finished" and not advice:
        advice.append("Swap roles, or see how the thesis’s decoder compares: --what-if thesis.")
    return advice


def caveats(summary: Summary) -> list[str]:
    """Say what was simulated, and what could not be read."""
    if not isinstance(summary, StudySummary):
        return [SIMULATED.format("")] * summary.simulated + summary.notes
    simulated = sum(session.simulated for session in summary.sessions)
    lines = [SIMULATED.format(f" in {simulated} of the sessions")] * (simulated > 0) + summary.notes
    if noted := sum(bool(session.notes) for session in summary.sessions):
        lines.append(f"The record of {counted(noted, 'session')} is incomplete; see its notes.")
    return lines


def compared(summary: Summary) -> Iterator[str]:
    """Yield a line for each what-if."""
    if isinstance(summary, StudySummary):
        for one in summary.what_if:
            yield _comparison(f"{one.mode}, {one.change}", one.error, one.itr)
        return
    for player in summary.players:
        for other in player.what_if:
            name, play = f"{player.name}, {other.change}", other.play
            if play:
                yield _comparison(name, play.error, play.thesis.value if play.thesis else None)
            else:
                yield f"{name}: {UNKNOWN}: {other.problem.rstrip('.')}."


def _comparison(name: str, error: float | None, itr: float | None) -> str:
    return f"{name}: error {percent(error, 1)}, ITR {number(itr, 2, 'bit/s')}."


def _match(match: SessionSummary) -> Iterator[str]:
    who, when = listed([player.name for player in match.players]), clock(match.seconds)
    if not match.played:
        yield f"{who} joined, but the session was {match.outcome} before play began."
        return
    if match.progress is None:
        yield _recorded_result(match, who, when)
    elif match.winning_score is not None:
        yield from _scored_match(match, who, when)
    else:
        yield from _timed_match(match, who, when)
    yield from _players(match)


def _recorded_result(match: SessionSummary, who: str, when: str) -> str:
    points = "" if match.score is None else f", with {match.score:.0f} of 100 points"
    outcome = "won" if match.outcome == "finished" else match.outcome
    return f"The match of {who} is recorded as “{outcome}” after {when}{points}."


def _scored_match(match: SessionSummary, who: str, when: str) -> Iterator[str]:
    score = f"{match.score:.0f} of 100 points in {when}, where {match.winning_score} win"
    if match.outcome in ("aborted", CUT_OFF):
        yield f"The match of {who} was {match.outcome} at {score}."
    else:
        won = "won" if match.outcome == "finished" else "did not win"
        yield f"{who} {won} {match.game}, with {score}."
    if flips := match.coin_flips:
        yield (
            f"Players who flip coins score about {flips.median_score:.0f}, and win "
            f"{flips.finished} of {flips.matches} matches."
        )


def _timed_match(match: SessionSummary, who: str, when: str) -> Iterator[str]:
    way = "along the trail" if match.game == "trail" else f"through {match.game}"
    far = f"after {when}, {percent(match.progress)} of the way {way}"
    yield {
        "finished": f"{who} reached the goal in {when}.",
        "left the trail": f"{who} lost the ball over the edge {far}.",
        "out of time": f"{who} ran out of time {far}.",
        "too few points": f"{who} had too few points {far}.",
        "aborted": f"The host stopped the match of {who} {far}.",
        CUT_OFF: f"The record of {who} was cut off {far}.",
    }[match.outcome]
    if flips := match.coin_flips:
        yield (
            f"Under the same rules, players who flip coins finish {flips.finished} of "
            f"{flips.matches} matches."
        )


def _players(match: SessionSummary) -> Iterator[str]:
    for player in match.players:
        if player.control != "brain":
            yield f"{player.name} used {player.control} control, not brain control, so has no ITR."
            continue
        if not (player.play and (rate := player.play.thesis)):
            yield f"{player.name}’s ITR {UNKNOWN}: play held too little of one of the two cues."
            continue
        luck = "" if _beyond_chance(player) else ", which is no more than luck could give"
        yield (
            f"{player.name} followed the cues with {percent(player.play.error)} error, "
            f"for an ITR of {number(rate.value, 2, 'bit/s')}{luck}."
        )


def _beyond_chance(player: PlayerSummary) -> bool:
    rate = player.play.thesis if player.play else None
    return rate is not None and rate.chance is not None and rate.value > rate.chance


def _trouble(player: PlayerSummary) -> str | None:
    """Return the key of the one remedy that this player needs most."""
    if (play := player.play) is None or player.kind == "key":
        return None
    if (player.no_signal or 0) > NOTED_NO_SIGNAL:
        return "no signal"
    # Being late to stop fills much of a short rest, and is no fault of the signal.
    late = play.switches_followed * (play.delay_seconds or 0) / 2 / GRID_SECONDS
    slips = play.confusion[0][1] - late > NOTED_FALSE_MOVES * sum(play.confusion[0])
    if (play.missed_in_focus or 0) > NOTED_MISSES:
        return "both" if slips else "misses"
    return "slips" if slips else None


def _selections(score: SelectionScore) -> Iterator[str]:
    abstained = f", and abstained in {score.abstained} of them" * (score.abstained > 0)
    yield f"The decoder ran {counted(score.count, 'selection')}{abstained}."
    if not score.scored:
        yield f"No choice had a known right answer, so accuracy and ITR {UNKNOWN}."
        return
    yield (
        f"Where the answer was known, it was right in {score.correct} of {score.scored}: "
        f"{percent(score.accuracy)}, against {percent(score.chance)} by guessing."
    )
    if score.bits_per_minute is None:
        yield f"The ITR {UNKNOWN} from fewer than {MIN_SCORED} such choices."
    else:
        yield f"That is {number(score.bits_per_minute, 1, 'bit/min')}."


def _study(study: StudySummary) -> Iterator[str]:
    modes = Counter(session.mode for session in study.sessions if session.played)
    yield f"This report covers {len(study.sessions)} sessions."
    if len(modes) > 1:
        yield f"They were played in {len(modes)} modes, whose results are kept apart."
    for mode, count in modes.most_common():
        matches = [one for one in study.sessions if one.played and one.mode == mode]
        teams = [team for team in study.teams if team.mode == mode]
        people = [person for person in study.players if person.mode == mode]
        kind = "pair" if all(len(team.names) == 2 for team in teams) else "team"
        itr = mean(person.itr for person in people)
        yield (
            f"In the mode “{mode}”, {counted(len(people), 'person', 'people')} finished "
            f"{finishes(matches)} of {counted(count, 'match', 'matches')}, and "
            f"{sum(team.finished > 0 for team in teams)} of {counted(len(teams), kind)} finished "
            f"at least once. Their mean ITR in play {'was ' * (itr is not None)}"
            f"{number(itr, 2, 'bit/s')}."
        )
    if assistive := sum(session.selections is not None for session in study.sessions):
        yield f"The assistive programs made {assistive} of them."
    if unplayed := len(study.sessions) - modes.total() - assistive:
        yield f"Play never began in {unplayed} of them."


def _study_advice(study: StudySummary) -> Iterator[str]:
    seats = [player for session in study.sessions for player in session.players]
    troubled = Counter(player.name for player in seats if _trouble(player))
    matches = Counter(player.name for player in seats if player.play)
    if names := sorted(name for name in troubled if 2 * troubled[name] > matches[name]):
        yield (
            f"Check the contact of {listed(names)}, and calibrate again: in most of their matches "
            "the signal was lost, or the ball often moved or stood at the wrong time."
        )
    yield "For one session in full, report its folder alone."
