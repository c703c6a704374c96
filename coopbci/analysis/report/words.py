"""Numbers as text, and the plain sentences that open a report."""

from collections import Counter
from collections.abc import Iterator, Sequence

from coopbci.analysis.report.statistics import finishes
from coopbci.analysis.report.summary import (
    CUT_OFF,
    LOST,
    CalibrationTest,
    Comparison,
    PlayerSummary,
    SessionSummary,
    StudySummary,
    Summary,
    mean,
)
from coopbci.analysis.selections import MIN_SCORED, SelectionScore
from coopbci.analysis.trouble import Trouble

UNKNOWN = "cannot be computed"
SIMULATED = (
    "The EEG{} was simulated, or was a recording played back, and came from no live wearer. "
    "These figures show that the system works, not how well a person would do."
)
# Kim (2018): the SVM's mean test error, the mean ITR in bit/s, and the pairs that finished.
THESIS_ERROR, THESIS_ITR, THESIS_FINISHED, THESIS_PAIRS = 0.14, 0.8, 6, 21

MEASURE_WORDS = {  # with a factor and a number of decimals
    "seconds": ("Time to finish (s)", 1, 1),
    "score": ("Score", 1, 1),
    "itr": ("ITR (bit/s)", 1, 2),
    "error": ("Error (%)", 100, 1),
}
REMEDIES: dict[Trouble, str] = {
    "contact": "The electrodes of {} often lost contact: clean them, and reseat the band.",
    "no signal": "The signal of {} was often missing or unusable.",
    "threshold low": "Relaxing was often taken for focus in {}, and their scores show that a "
    "higher threshold would have stopped most of that.",
    "threshold high": "The focus of {} was often missed, and their scores show that a lower "
    "threshold would have caught most of it.",
    "slips": "Relaxing was often taken for focus in {}. The record does not show why.",
    "misses": "The focus of {} was often missed. The record does not show why.",
    "both": "The decoded states of {} often went against the cues. The record does not show why.",
    "late": "{} followed the cues well, but late: practise switching as soon as the cue changes.",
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
    return [*outcome(summary), *(followed(summary) if summary.played else ())]


def to_try(summary: Summary) -> list[str]:
    """Say what to try next, where the record shows a cause."""
    if isinstance(summary, StudySummary):
        return _study_advice(summary)
    if score := summary.selections:
        if (score.accuracy_low or 0) > (score.chance or 0):
            return []
        return ["Make more selections whose right answer is known, to show that it works."]
    advice = _remedies([(player.name, player.trouble) for player in summary.players])
    if summary.easier_settings:
        advice.append(f"Practise with {' or '.join(summary.easier_settings)}.")
    return advice


def caveats(summary: Summary) -> list[str]:
    """Say what was simulated, and what could not be read."""
    if not isinstance(summary, StudySummary):
        return [SIMULATED.format(""), *summary.notes] if summary.simulated else summary.notes
    lines = list(summary.notes)
    if simulated := sum(session.simulated for session in summary.sessions):
        lines.insert(0, SIMULATED.format(f" in {simulated} of the sessions"))
    tried = (other for one in summary.sessions for p in one.players for other in p.what_if)
    problems = dict.fromkeys(other.problem.rstrip(".") for other in tried if other.problem)
    lines += [f"The what-ifs leave out some players: {problem}." for problem in [*problems][:3]]
    if noted := sum(bool(session.notes) for session in summary.sessions):
        lines.append(f"The record of {counted(noted, 'session')} is incomplete; see its notes.")
    return lines


def unrated(matches: Sequence[SessionSummary]) -> list[str]:
    """Say how a mean treats the matches in which a player's ITR cannot be computed."""
    short = [m for m in matches if any(p.itr is None and p.control == "brain" for p in m.players)]
    lines = []
    if lost := sum(match.outcome in LOST for match in short):
        lines.append(
            f"That counts 0 bit/s for {counted(lost, 'match', 'matches')} lost before an ITR "
            "could be computed."
        )
    if others := len(short) - lost:
        lines.append(
            f"It leaves out {counted(others, 'match', 'matches')} with too little of one cue."
        )
    return lines


def compared(summary: Summary) -> Iterator[str]:
    """Yield a line for each comparison of conditions, and for each what-if."""
    if isinstance(summary, StudySummary):
        for found in summary.comparisons:
            name, _, difference, interval, size, p, _ = comparison_cells(found)
            first, second = found.conditions
            yield f"{name}, {first} − {second}: {difference} ({interval}), d: {size}, p: {p}"
        for one in summary.what_if:
            yield _comparison(", ".join(filter(None, (*one.group, one.change))), one.error, one.itr)
        return
    for player in summary.players:
        for other in player.what_if:
            name, play = f"{player.name}, {other.change}", other.play
            if play:
                yield _comparison(name, play.error, play.thesis.value if play.thesis else None)
            else:
                yield f"{name}: {UNKNOWN}: {other.problem.rstrip('.')}."


def comparison_cells(found: Comparison) -> list[str]:
    """Return the measure, its means, their difference, its interval, d, p and Holm's p."""
    name, scale, digits = MEASURE_WORDS[found.measure]
    first, second, difference, low, high = (
        number(value and value * scale, digits, unknown="–")
        for value in (*found.means, found.difference, found.low, found.high)
    )
    interval = "no interval" if found.low is None else f"{low} to {high}"
    ps = (
        "< 0.001" if p is not None and p < 0.001 else number(p, 3, unknown="–")
        for p in (found.p, found.p_holm)
    )
    size = number(found.effect_size, unknown="–")
    return [name, f"{first}, {second}", difference, interval, size, *ps]


def _comparison(name: str, error: float | None, itr: float | None) -> str:
    return f"{name}: error {percent(error, 1)}, ITR {number(itr, 2, 'bit/s')}."


def outcome(match: SessionSummary) -> Iterator[str]:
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


def _recorded_result(match: SessionSummary, who: str, when: str) -> str:
    points = "" if match.score is None else f", with {match.score:.0f} of 100 points"
    return f"The match of {who} is recorded as “{match.outcome_in_words}” after {when}{points}."


def _scored_match(match: SessionSummary, who: str, when: str) -> Iterator[str]:
    score = f"{match.score:.0f} of 100 points in {when}, where {match.winning_score} win"
    if not match.whole:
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


def followed(match: SessionSummary) -> Iterator[str]:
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


def _remedies(troubles: Sequence[tuple[str, Trouble | None]]) -> list[str]:
    return [
        remedy.format(listed(names))
        for trouble, remedy in REMEDIES.items()
        if (names := [name for name, theirs in troubles if theirs == trouble])
    ]


def _selections(score: SelectionScore) -> Iterator[str]:
    abstained = f", and abstained in {score.abstained} of them" if score.abstained else ""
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
    modes = Counter(session.group for session in study.sessions if session.played)
    yield f"This report covers {len(study.sessions)} sessions."
    for (mode, condition), count in modes.most_common():
        matches = [one for one in study.sessions if one.played and one.group == (mode, condition)]
        teams = [team for team in study.teams if team.group == (mode, condition)]
        people = [person for person in study.players if person.group == (mode, condition)]
        where = f"condition “{condition}”" if condition else f"mode “{mode}”"
        kind = "pair" if all(len(team.names) == 2 for team in teams) else "team"
        itr, success = mean(person.itr for person in people), matches[0].success
        rate = UNKNOWN if itr is None else f"was {number(itr, 2, 'bit/s')}"
        yield (
            f"In the {where}, {counted(len(people), 'person', 'people')} {success} "
            f"{finishes(matches)} of {counted(count, 'match', 'matches')}, and "
            f"{sum(team.finished > 0 for team in teams)} of {counted(len(teams), kind)} {success} "
            f"at least once. Their mean ITR in play {rate}."
        )
        yield from unrated(matches)
    if assistive := sum(session.selections is not None for session in study.sessions):
        yield f"The assistive programs made {assistive} of them."
    if unplayed := len(study.sessions) - modes.total() - assistive:
        yield f"Play never began in {unplayed} of them."


def _study_advice(study: StudySummary) -> list[str]:
    """Name only a trouble that a person had in most of their matches."""
    seats = [player for session in study.sessions for player in session.players if player.play]
    matches = Counter(player.person for player in seats)
    troubles = Counter((player.person, player.trouble) for player in seats)
    usual = [(name, trouble) for (name, trouble), n in troubles.items() if 2 * n > matches[name]]
    return _remedies(usual)
