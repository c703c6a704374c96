"""Measure the mental-task decoder and the yes/no rule on public recordings of real people.

python benchmarks/tasks.py [imagery] [go-stop] [turning] [neurosky] [yes-no] [control]
See recordings.py for the data.
"""

import sys
from collections.abc import Sequence
from itertools import cycle, pairwise
from pathlib import Path

import numpy as np
from decoding_people import cut_into_blocks, read_people
from msgspec.structs import replace

from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.analysis.evaluation.tasks import Classes, Evaluation, cut_trials
from coopbci.assist.driving import Driver
from coopbci.assist.question import OPPOSITE, Answer, Question, SelfTestResult, Word, tally
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Recording
from coopbci.files.reading import read
from coopbci.headsets.simulated.recorded import RecordedSubject, RecordingsByState, split
from coopbci.settings.tasks import ASK_PRESETS, AskSettings, DriveMode, DriveSettings, task_settings
from recordings import has

MEANING: dict[Word, str] = {"no": "relax", "yes": "focus"}
NEEDS = {"imagery": "imagery", "go-stop": "imagery", "turning": "imagery", "neurosky": "neurosky"}

SWITCH_LAG_SECONDS = 1.0
Results = list[tuple[Word, Answer]]

IMAGERY_TARGET, NEUROSKY_TARGET = 0.76, 0.55  # of balanced accuracy


def imagery_people(data: Path) -> list[dict[str, Recording]]:
    folder = data / "imagery"
    return [
        {path.name: read(path) for path in sorted(folder.glob(f"{person}-*.edf"))}
        for person in sorted({path.name.partition("-")[0] for path in folder.glob("*.edf")})
    ]


def imagery(data: Path) -> None:
    print("Rest against left+right, one run left out: mean balanced accuracy, then each person")
    people = imagery_people(data)
    for preset, channels in [
        ("default", []),
        ("default", ["C3", "Cz", "C4"]),
        ("baculi", ["C3"]),
    ]:
        settings = task_settings({"preset": preset, "channels": channels})
        studies = (Evaluation(runs, {}, "rest,left+right", settings) for runs in people)
        scores = [100 * study.score(study.classes).balanced_accuracy for study in studies]
        error = np.std(scores, ddof=1) / len(scores) ** 0.5
        print(
            f"  {preset:8}{','.join(channels) or 'all':9}{np.mean(scores):.1f} ± {error:.1f} %  ",
            *(f"{score:.0f}" for score in scores),
        )
        if preset == "default" and not channels:
            assert np.mean(scores) >= 100 * IMAGERY_TARGET, "imagery has fallen below its target"


def go_stop(data: Path) -> None:
    _drive(data, "go-stop", {"stop": ("rest",), "forward": ("left", "right")})


def turning(data: Path) -> None:
    hands: Classes = {"left": ("left",), "right": ("right",)}
    _drive(data, "tasks", hands)
    _drive(data, "tasks", {**hands, "stop": ("rest",)})


def _drive(data: Path, mode: DriveMode, classes: Classes) -> None:
    """Calibrate on all runs but the last, and drive through that one as if it were live."""
    print(f"{', '.join(classes)}: the share of time in which the car moves, from 2 s after a cue")
    line = "  {:10} {:.1%} at rest, {:.1%} in imagery"
    settings, shares = DriveSettings(mode=mode), []
    for number, runs in enumerate(imagery_people(data), 1):
        _, last = runs.popitem()
        trials = cut_trials(runs, classes)
        blocks = {task: [t.eeg for t in trials if t.task == task] for task in classes}
        profile = fit_tasks(blocks, settings.decoder)
        driver, hop = Driver(profile, settings), round(last.rate / 4)
        moving = np.zeros(len(last.samples))
        for start in range(0, len(moving), hop):
            moving[start : start + hop] = driver.command != "stop"
            driver.push(last.samples[start : start + hop])
        settled = [
            [
                moving[m.sample + 8 * hop : m.sample + round(m.seconds * last.rate)].mean()
                for m in last.markers
                if m.label in labels
            ]
            for labels in (("rest",), ("left", "right"))
        ]
        shares.append([np.mean(each) for each in settled])
        print(line.format(f"{number} ({profile.verdict})", *shares[-1]))
    print(line.format("mean", *np.mean(shares, axis=0)))


def neurosky(data: Path) -> None:
    print("Four tasks from one electrode: balanced accuracy")
    first, second = ({name: read(data / "neurosky" / f"{name}.edf")} for name in ("run-1", "run-2"))
    for preset in ("default", "azali"):
        for train, test in ((first, second), (second, first)):
            study = Evaluation(train, test, "", task_settings({"preset": preset}))
            accuracy = study.score(study.classes).balanced_accuracy
            print(f"  {preset:8}{next(iter(train))} to {next(iter(test))}  {accuracy:.1%}")
            if preset == "default" and train is first:
                assert round(accuracy, 6) >= NEUROSKY_TARGET, "NeuroSky has fallen below its target"
    print(*(f"  {warning}" for warning in study.warnings), sep="\n")


def ask(profile: TaskProfile, settings: AskSettings, own: Recording, other: Recording) -> Answer:
    """Play `own`, and fade to `other` a second after the tone that calls for the switch."""
    subject = RecordedSubject({"own": [own], "other": [other]})
    question, rows, switching_for = Question(profile, settings), round(profile.rate / 4), 0.0
    while not (answer := question.push(subject.emit(rows))):
        if switching_for >= SWITCH_LAG_SECONDS:
            subject.cue("other")
        switching_for += 0.25 if question.switching else 0.0
    return answer


def ask_unchanging(profile: TaskProfile, settings: AskSettings, eeg: Recording) -> Answer | None:
    question, rows = Question(profile, settings), round(profile.rate / 4)
    answers = (
        question.push(eeg.samples[at : at + rows]) for at in range(0, len(eeg.samples), rows)
    )
    return next(filter(None, answers), None)


def stretches(recordings: Sequence[Recording], seconds: float, every: float) -> list[Recording]:
    return [
        one.between(round(start * one.rate), round((start + seconds) * one.rate))
        for one in recordings
        for start in np.arange(0, one.seconds - seconds, every)
    ]


def questions(person: RecordingsByState, settings: AskSettings) -> tuple[Results, list[Answer]]:
    """Calibrate on the first 60 % of each state. Ask in the rest, with and without a switch."""
    early, late = split(person)
    profile = fit_tasks({word: early[state] for word, state in MEANING.items()}, settings.decoder)
    seconds = settings.answer_seconds
    parts = {
        word: stretches(late[state], seconds + SWITCH_LAG_SECONDS + 0.5, seconds)
        for word, state in MEANING.items()
    }
    switched = [
        (word, ask(profile, settings, own, other))
        for word in MEANING
        for own, other in zip(parts[word], cycle(parts[OPPOSITE[word]]))
    ]
    unbroken = stretches([*late["relax"], *late["focus"]], 2 * seconds + 0.5, seconds / 2)
    unchanging = (ask_unchanging(profile, settings, eeg) for eeg in unbroken)
    return switched, list(filter(None, unchanging))


def describe(score: SelfTestResult) -> str:
    return (
        f"{score.right}/{score.answered} right ({score.accuracy or 0:.1%}), "
        f"{score.answered}/{score.asked} answered ({score.answered / score.asked:.1%}), "
        f"{score.seconds:.2f} s, {score.bits_per_minute:.1f} bit/min"
    )


def yes_no(data: Path) -> None:
    print("Yes/no, with relax for no and focus for yes")
    people = read_people(data)
    recipes = {
        **ASK_PRESETS,
        "default, majority": replace(ASK_PRESETS["default"], rule="majority"),
    }
    for label, settings in recipes.items():
        results = {name: questions(person, settings) for name, person in people.items()}
        switched = [result for each, _ in results.values() for result in each]
        unchanging = [answer for _, each in results.values() for answer in each]
        answered = sum(answer.word is not None for answer in unchanging)
        print(f"  {label}: {describe(tally(switched))}")
        print(f"    with no change of state: {answered} of {len(unchanging)} answered")
        if label == "default":
            for name, (each, _) in results.items():
                print(f"    {name}: {describe(tally(each))}")


def control(data: Path) -> None:
    """Call alternate blocks of one state yes and no. With nothing to find, it should abstain."""
    settings, results = ASK_PRESETS["default"], []
    for person in read_people(data).values():
        for recordings in person.values():
            blocks = cut_into_blocks(recordings, 8)
            if len(blocks) > 8:
                profile = fit_tasks({"no": blocks[0:8:2], "yes": blocks[1:8:2]}, settings.decoder)
                results += [ask(profile, settings, *pair) for pair in pairwise(blocks[8:])]
    answered = sum(answer.word is not None for answer in results)
    print(f"Yes and no being the same state: {answered} of {len(results)} questions answered")


def main() -> None:
    parts = {
        "imagery": imagery,
        "go-stop": go_stop,
        "turning": turning,
        "neurosky": neurosky,
        "yes-no": yes_no,
        "control": control,
    }
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        if name not in NEEDS or has(NEEDS[name]):
            parts[name](data_folder())


if __name__ == "__main__":
    main()
