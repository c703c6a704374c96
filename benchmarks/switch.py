"""The switch on real Muse recordings: its errors, and what it does for `ask` and `spell`.

python benchmarks/switch.py [focus] [jaw] [blink] [changes]
The margin, the dwell and the pace of scanning were chosen on `ancona` and `eegmat`, which hold no
Muse. The prior has not seen these people either. The rule for blinks was chosen on the people that
it is measured on. See recordings.py for the data.
"""

import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from conditions import _heroic, _switches, talking
from decoding_people import read_muse_people
from first_pass import SECONDS, fitted
from panel import divided, sittings
from speller import SENTENCES

from coopbci import Recording, read
from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.assist.conversation import Conversation, Reply
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.language import Language
from coopbci.assist.speller.lexicon import english
from coopbci.assist.speller.scanning import KeyScanner
from coopbci.assist.speller.typing_state import TypingState
from coopbci.assist.switch import Switch
from coopbci.decoding.decoders import GameProfile, decoder_for
from coopbci.decoding.gestures import fit_gesture
from coopbci.dsp.contact import BLINK_HALF_SECONDS, BLINK_MICROVOLTS, bump_heights
from coopbci.eeg import Array
from coopbci.headsets.simulated.recorded import RecordedSubject
from coopbci.itr import GRID_SECONDS
from coopbci.settings.tasks import AskSettings
from recordings import has, levelled

SETTINGS = AskSettings()
REST_SECONDS, PRESS_SECONDS, IN_TIME_SECONDS = (8, 20), 4, 3
REACTION_SECONDS, STEP_SECONDS = 1.0, 0.25
TYPING_MINUTES, QUESTIONS = 20, 20


class Person(NamedTuple):
    """A profile, and EEG that it has not seen, at rest and in the act that presses."""

    name: str
    profile: GameProfile
    rest: Recording
    act: Recording


def by_focus(sets: tuple[str, ...] = ("muse", "heroic")) -> Iterator[Person]:
    for early, late in (divided(one, SECONDS) for one in sittings() if one.set in sets):
        if late.focus.seconds > PRESS_SECONDS + 1:
            profile = fitted(early.set, [early.relax], [early.focus])
            yield Person(f"{late.set} {late.person}", profile, late.relax, late.focus)


def _eyes_open() -> Iterator[tuple[str, Recording]]:
    """Each person's first recording with open eyes, in which they blinked as they pleased."""
    for name, person in read_muse_people(data_folder()).items():
        eeg = person["focus"][0]
        yield name, replace(eeg, samples=levelled(eeg.samples, eeg.rate))


def _with(eeg: Recording, piece: Array) -> Recording:
    """Return `eeg` with `piece` added, over and over."""
    return replace(eeg, samples=eeg.samples + np.resize(piece, eeg.samples.shape))


def by_jaw() -> Iterator[Person]:
    """One person's real clenches, above 20 Hz, are added to other people's EEG."""
    jaw = read(data_folder() / "formats" / "mind-monitor-markers.csv")
    clenches = []
    for start in (3.4, 0.0):  # the two during which every electrode had contact
        spectrum = np.fft.rfft(levelled(jaw.samples[round(start * 256) :][:256], 256), axis=0)
        spectrum[:20] = 0
        clenches.append(np.fft.irfft(spectrum, axis=0))
    for name, eeg in _eyes_open():
        rest, act, late = (eeg.between(a * 256, b * 256) for a, b in ((0, 4), (4, 8), (9, 999)))
        first, second = (one[:, [*map(jaw.channels.index, eeg.channels)]] for one in clenches)
        profile = fit_gesture({"relax": [rest], "jaw": [_with(act, first)]}, "jaw")
        yield Person(name, profile, late, _with(late, second))


def by_blink() -> Iterator[Person]:
    """Each person's own natural blinks are strung together, two a second."""
    from scipy.signal import find_peaks

    for name, eeg in _eyes_open():
        whole = np.nan_to_num(eeg.samples)
        heights = bump_heights(whole.T, 256, BLINK_HALF_SECONDS).max(axis=0)
        peaks = find_peaks(heights[:-128], height=BLINK_MICROVOLTS, distance=256)[0]
        if len(peaks) < 4:
            continue
        taper = np.hanning(128)[:, None] ** 0.25
        blinks = [taper * whole[peak + 16 :][:128] for peak in peaks]
        rest, act, late = (eeg.between(a * 256, b * 256) for a, b in ((0, 4), (4, 8), (9, 999)))
        early, later = (
            replace(act, samples=np.vstack(some * 10)) for some in (blinks[:2], blinks[2:])
        )
        profile = fit_gesture({"relax": [rest], "blink": [early.between(0, 1024)]}, "blink")
        yield Person(name, profile, late, later)


def presses(person: Person, samples: Array) -> tuple[list[float], int]:
    """Return when the switch is pressed, and how often for long enough to call."""
    switch, times, calls = Switch(person.profile, SETTINGS), [], set()
    for decision in decoder_for(person.profile).push(samples):
        switch.push(decision)
        if switch.just_pressed:
            times.append(decision.sample / person.rest.rate)
        if switch.held_seconds >= SETTINGS.call_seconds:
            calls.add(times[-1])
    return times, len(calls)


def delays(person: Person) -> list[float]:
    """Press after rests of random length, until either recording is used up."""
    subject = RecordedSubject({"rest": [person.rest], "act": [person.act]})
    rng, pieces, onsets = random.Random(0), [], list[float]()
    rested = 0.0
    while (len(onsets) + 1) * PRESS_SECONDS < person.act.seconds:
        if (rested := rested + (rest := rng.uniform(*REST_SECONDS))) > person.rest.seconds:
            break
        onsets.append(rested + len(onsets) * PRESS_SECONDS)
        for cue, seconds in (("rest", rest), ("act", PRESS_SECONDS)):
            subject.cue(cue)
            pieces.append(subject.emit(round(seconds * subject.rate)))
    times = presses(person, np.vstack(pieces))[0] if pieces else []
    return [min((t - at for t in times if 0 < t - at <= PRESS_SECONDS), default=9) for at in onsets]


def live(person: Person, switch: Switch, wants: Callable[[], bool]) -> Iterator[float]:
    """Yield the time after each decision, of a person who presses a second after wanting to.

    Their recordings go round and round, so this has their errors but tells nothing new of them.
    """
    subject = RecordedSubject({"rest": [person.rest], "act": [person.act]})
    decoder, intents = decoder_for(person.profile), [False] * round(REACTION_SECONDS / STEP_SECONDS)
    while True:
        intents.append(switch.armed and not switch.pressed and wants())
        subject.cue("act" if intents.pop(0) else "rest")
        for decision in decoder.push(subject.emit(round(STEP_SECONDS * subject.rate))):
            switch.push(decision)
            yield decision.sample / subject.rate


def typing(person: Person, language: Language) -> tuple[float, float]:
    """Return the right characters a minute, with errors mended, and the share of wrong keys."""
    text = " ".join(SENTENCES)
    state, switch = TypingState(Keyboard(language), "scan", text), Switch(person.profile, SETTINGS)
    scan, wrong = KeyScanner(state.scene.keyboard, switch), []

    def wants() -> bool:
        return not scan.scanner or str(state.wanted) in scan.scanner.item

    for seconds in live(person, switch, wants):
        scan.follow()
        if scan.chosen:
            wrong.append(scan.chosen != state.wanted)
            state.take(scan.chosen)
            scan = KeyScanner(state.scene.keyboard, switch)
        if state.copied or seconds > 60 * TYPING_MINUTES:
            break
    typed = state.scene.keyboard.before
    right = max(n for n in range(len(typed) + 1) if text.startswith(typed[:n]))
    return 60 * right / seconds, fmean(wrong or [0])


def answers(person: Person) -> list[tuple[str, Reply]]:
    conversation = Conversation(person.profile, SETTINGS, by_tasks=False)
    replies: list[tuple[str, Reply]] = []

    def truth() -> str:
        return ("yes", "no")[len(replies) % 2]

    def wants() -> bool:
        return bool(conversation.scanner and conversation.scanner.item == truth())

    for _seconds in live(person, conversation.switch, wants):
        if not conversation.busy:
            conversation.listen()
        if isinstance(heard := conversation.follow(), Reply):
            replies.append((truth(), heard))
        if len(replies) == QUESTIONS:
            break
    return replies


def measure(people: list[Person]) -> None:
    language, rows, waits, replies = Language(english()), [], [], []
    print(
        "rest min, false/min, calls/min, talking/min, in time, letters/min, wrong keys and answers"
    )
    for person in people:
        minutes, (false, calls) = person.rest.seconds / 60, presses(person, person.rest.samples)
        talk = talking(person.rest.samples, person.rest.rate, np.random.default_rng(0))
        rates = [count / minutes for count in (len(false), calls, len(presses(person, talk)[0]))]
        waits += (own := delays(person))
        replies += (given := answers(person))
        wrong = sum(one.answer.word not in (None, truth) for truth, one in given)
        in_time = fmean(wait <= IN_TIME_SECONDS for wait in own)
        rows.append([minutes, *rates, in_time, *typing(person, language), wrong])
        print(f"{person.name:14}", np.round(rows[-1], 2), person.profile.verdict, flush=True)
    print("median", np.median(rows, axis=0).round(2), "mean", np.mean(rows, axis=0).round(2))
    came = [wait for wait in waits if wait <= PRESS_SECONDS]
    print(
        f"of {len(waits)} presses, {sum(wait <= IN_TIME_SECONDS for wait in waits)} in time and",
        f"{len(waits) - len(came)} missed; median delay {median(came):.2f} s",
    )
    right = [truth == one.answer.word for truth, one in replies if one.answer.word]
    seconds = fmean(one.answer.seconds for _, one in replies)
    print(
        f"of {len(replies)} questions, {len(right)} answered, {sum(right)} rightly; {seconds:.1f} s"
    )


def changes() -> None:
    """Unbroken recordings, in which a person really opens their eyes after a cue."""
    for trial in (*_heroic(), *_switches()):
        profile, start = trial.profile(), 0.0
        samples = np.vstack([step.samples for step in trial.script])
        times = presses(Person(trial.set, profile, trial.relax[0], trial.focus[0]), samples)[0]
        print(f"{trial.set}, {profile.verdict}:", end="")
        for state, steps in groupby(trial.script, lambda step: step.state):
            end = start + GRID_SECONDS * len([*steps])
            if state:
                print(f" {state}", [round(t - start, 1) for t in times if start < t <= end], end="")
            start = end
        print()


def main() -> None:
    people = {"focus": by_focus, "jaw": by_jaw, "blink": by_blink}
    if not set(wanted := sys.argv[1:] or [*people, "changes"]) <= {*people, "changes"}:
        sys.exit(__doc__)
    for name in wanted:
        print(f"\n{name}")
        if name == "changes":
            changes()
        elif has("muse") and (name != "jaw" or has("mind-monitor")):
            measure(list(people[name]()))


if __name__ == "__main__":
    main()
