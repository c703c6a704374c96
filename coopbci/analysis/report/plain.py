"""The first screen of a report, in words that need no training."""

from collections import Counter
from collections.abc import Iterator, Sequence

from coopbci.analysis.report.statistics import finishes
from coopbci.analysis.report.summary import (
    Comparison,
    SessionSummary,
    StudySummary,
    Summary,
    mean,
)
from coopbci.analysis.report.words import clock, counted, happened, listed, outcome, percent

Matches = Sequence[SessionSummary]
MAX_NAMED = 4  # teams in a figure's subject, and players in a sentence


def sentences(summary: Summary) -> list[str]:
    """Say in three sentences how it went."""
    if isinstance(summary, StudySummary):
        return list(_study(summary))
    return [*outcome(summary), *_reading([summary])] if summary.played else happened(summary)


def team_of(match: SessionSummary) -> str:
    return listed(sorted(player.person for player in match.players))


def achieved(match: SessionSummary) -> str:
    """Return the points, or in a game that is ranked by time, the time or the way covered."""
    if match.time_limit_seconds and match.outcome == "finished":
        return "{}:{:02}".format(*divmod(int(match.seconds), 60))
    if match.score is None:
        return match.outcome
    return percent(match.score / 100) if match.time_limit_seconds else f"{match.score:.0f}"


def ranked(matches: Matches) -> list[SessionSummary]:
    return sorted(matches, key=lambda match: (not match.whole, -(match.score or 0), match.seconds))


def group_names(matches: Matches) -> dict[tuple[str, str], str]:
    """Name each mode and condition, the most played first, by what sets it apart."""
    counts = Counter(match.group for match in matches)
    groups = sorted(counts, key=lambda group: (group[1] == "", group[1], -counts[group]))
    parts = {group: group[0].split(", ") for group in groups}
    names = {}
    for group in groups:
        rivals = [parts[other] for other in groups if other[1] == group[1]]
        own = [part for part in parts[group] if not all(part in rival for rival in rivals)]
        names[group] = ", ".join(filter(None, [group[1], *own])) or group[0]
    return names


def subject(matches: Matches) -> str:
    """Say whose matches a figure shows, and in which condition or else mode."""
    teams = list(dict.fromkeys(map(team_of, matches)))
    who = "; ".join(teams) if len(teams) <= MAX_NAMED else f"{len(teams)} teams"
    conditions = sorted({f"“{match.condition}”" for match in matches if match.condition})
    modes = {match.mode for match in matches}
    if conditions:
        return f"{who} · condition{'s' if conditions[1:] else ''} {listed(conditions)}"
    return f"{who} · {min(modes) if len(modes) == 1 else f'{len(modes)} modes'}"


def _study(study: StudySummary) -> Iterator[str]:
    if not (matches := [session for session in study.sessions if session.played]):
        yield f"No match was played in these {len(study.sessions)} sessions."
        return
    people = counted(len({person.name for person in study.players}), "person", "people")
    success = " or ".join(sorted({match.success for match in matches}))
    played = counted(len(matches), "match", "matches")
    yield f"{people} played {played}, and {success} {finishes(matches)} of them."
    ((group, _),) = Counter(match.group for match in matches).most_common(1)
    best, names = ranked([one for one in matches if one.group == group])[0], group_names(matches)
    result = f"{best.score:.0f} of 100 points" if best.score is not None else best.outcome
    if best.time_limit_seconds:
        finished = best.outcome == "finished"
        result = f"a time of {clock(best.seconds)}" if finished else f"{achieved(best)} of the way"
    where, flips = f" in “{names[group]}”" if len(names) > 1 else "", best.coin_flips
    luck = f"; players who flip coins win {flips.finished} of {flips.matches}" if flips else ""
    yield f"{team_of(best)} did best{where}, with {result}{luck}."
    kinds = [(one.study, one.simulated, one.measure) for one in study.comparisons]
    main = study.comparisons[: kinds.count(kinds[0])] if kinds else []
    if main and main[0].measure in ("seconds", "score"):
        yield _verdict(min(main, key=lambda one: 1 if one.p is None else one.p))
    else:
        yield from _reading(matches)


def _verdict(found: Comparison) -> str:
    higher, lower = found.conditions if found.difference >= 0 else found.conditions[::-1]
    size = abs(found.difference)
    more = (
        f"took {size:.0f} s longer"
        if found.measure == "seconds"
        else f"scored {size:.0f} points more"
    )
    if found.p_holm is None:
        luck = "but these matches cannot tell that from luck"
    elif found.p_holm < 0.05:
        luck = "which is unlikely to be luck"
    else:
        luck = "which could be luck"
    return f"On average, teams {more} in “{higher}” than in “{lower}”, {luck}."


def _reading(matches: Matches) -> Iterator[str]:
    """Say how often the decoded state was the cued one, with both states weighted equally."""
    errors: dict[str, list[float | None]] = {}
    for player in (player for match in matches for player in match.players if player.play):
        assert player.play
        errors.setdefault(player.person, []).append(player.play.error)
    means = {name: error for name, own in errors.items() if (error := mean(own)) is not None}
    if len(means) > MAX_NAMED:
        means = {"the players": sum(means.values()) / len(means)}
    if means:
        (first, error), *others = means.items()
        shares = [f"{first} correctly {percent(1 - error)} of the time"]
        shares += [f"{name} {percent(1 - theirs)}" for name, theirs in others]
        yield f"Reaction time included, the game read {listed(shares)}; guessing gets half."
