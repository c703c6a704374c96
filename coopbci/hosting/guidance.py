"""What one wearer is told at each moment of the check and the calibration, by eye and by ear."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from msgspec.structs import replace

from coopbci.decoding.focus.validation import FAIR_MARGIN, GOOD_MARGIN
from coopbci.dsp.contact import CLENCH_SECONDS
from coopbci.eeg import Contact, Verdict
from coopbci.hosting.effects import CueSound
from coopbci.hosting.state import Check
from coopbci.language import N_, Text, combined
from coopbci.online.calibration import PROMPTS
from coopbci.online.wearer import WearerState
from coopbci.settings.tasks import AskSettings

BLINKS = 3
FAULT_SECONDS = 1.5  # a brief clench looks like bad contact for less than this
MAX_NAMED = 3
EYES_CLOSED = (PROMPTS["relax"], AskSettings().no)
TASKS = (N_("relax"), N_("focus"), N_("jaw"), N_("blink"))  # the game's, for the catalogues
VERDICTS: dict[Verdict, str] = {
    "good": Text("It works well."),
    "fair": Text("It works, with some slips."),
    "poor": Text("It does not work yet."),
}
REMEDIES = {
    Contact.LOOSE: Text("{where}: loose. Move hair aside and press it onto the skin."),
    Contact.OFF: Text("{where}: not on the skin. Put the headband on, and tighten it."),
    Contact.FLAT: Text("{where}: no signal. Wipe it with a damp cloth, and check any lead."),
    Contact.RAILED: Text("{where}: overloaded. Dampen the skin under it, and keep still."),
    Contact.REPEATING: Text(
        "{where}: stuck, or a copy of another. Dry it, and restart the headset and its app."
    ),
    Contact.MAINS: Text("{where}: mains hum. Move away from cables, or unplug the charger."),
}
PLACES = {
    "tp9": Text("behind the left ear"),
    "tp10": Text("behind the right ear"),
    **dict.fromkeys(("af7", "fp1"), Text("left forehead")),
    **dict.fromkeys(("af8", "fp2"), Text("right forehead")),
}


class Instruction(NamedTuple):
    headline: str
    detail: str = ""
    emphasis: Literal["plain", "good", "warning"] = "plain"


def remedy(contact: Mapping[str, Contact]) -> str:
    """Say what to do about the worst fault, or nothing if there is none."""
    for fault, advice in REMEDIES.items():
        names = [name for name, state in contact.items() if state is fault]
        if len(names) == len(contact) > 1:
            return advice.format(where=Text("Every electrode"))
        if names:
            placed = [
                Text("{name} ({place})", name=name, place=PLACES[name.lower()])
                if name.lower() in PLACES
                else Text("{name}", name=name)
                for name in names[:MAX_NAMED]
            ]
            return advice.format(where=combined([*placed, "…" if names[MAX_NAMED:] else ""], ", "))
    return ""


def figures(error: float | None, itr: float | None) -> str:
    if error is None or itr is None:
        return Text("not tested")
    return Text("error {error:.0%}, ITR {itr:.2f} bit/s", error=error, itr=itr)


class Guide(NamedTuple):
    """One wearer at the time `now`, with what their `check` has noted of them so far."""

    wearer: WearerState
    check: Check
    now: float

    @property
    def stage(self) -> str:
        return self.wearer.condition.stage

    @property
    def troubled(self) -> bool:
        """Whether the signal has been unfit for what is going on, for a while."""
        return self.now - self.check.unfit_since > self._tolerance

    @property
    def may_begin(self) -> bool:
        """The check asks for a clench, during which no electrode is usable."""
        return self.stage == "checking" and self.now - self.check.usable_at < self._tolerance

    @property
    def has_to_blink(self) -> bool:
        checking = self.stage == "checking" and not self.troubled
        return checking and self.check.blinks < BLINKS and not self.wearer.returning

    @property
    def cue(self) -> str:
        """The task to do now, which is none while calibration waits."""
        return "" if self.troubled else self.wearer.condition.cue

    @property
    def checks(self) -> tuple[tuple[str, bool], ...]:
        contact, blinks = (
            (Text("Contact"), self.wearer.usable and not self.troubled),
            self.check.blinks,
        )
        if self.wearer.returning:
            return (contact,)
        counted = Text("Blinks {done}/{all}", done=blinks, all=BLINKS)
        return contact, (counted, blinks >= BLINKS), (Text("Jaw clench"), self.check.clenches > 0)

    def noted(self, *, their_turn: bool) -> Check:
        """Return the check, brought up to date. Only a gesture that is asked for is counted.

        Putting a headband on looks like both, and blinking in turn shows whose signal is whose.
        """
        wearer, check = self.wearer, self.check
        if self.asks_for(their_turn=their_turn) == "one blink":
            check = replace(
                check, blinks=min(BLINKS, check.blinks + wearer.blinks - check.counted[0])
            )
        elif self.asks_for(their_turn=their_turn):
            check = replace(check, clenches=wearer.clenches - check.counted[1])
        return replace(
            check,
            counted=(wearer.blinks, wearer.clenches),
            unfit_since=math.inf if self._signal_is_fit else min(check.unfit_since, self.now),
            usable_at=self.now if wearer.usable else check.usable_at,
        )

    def asks_for(self, *, their_turn: bool) -> Literal["one blink", "clench", ""]:
        if (
            self.stage != "checking"
            or self.troubled
            or self.check.clenches
            or self.wearer.returning
        ):
            return ""
        return "clench" if self.check.blinks >= BLINKS else "one blink" if their_turn else ""

    def call(self) -> tuple[CueSound | None, str]:
        """Return the sound and the words for somebody whose eyes may be closed."""
        if self.stage in ("fitting", "review"):
            return "calibrated", Text("Open your eyes.")
        if self.stage != "calibrating":
            return ("failed", Text("Open your eyes.")) if self.wearer.problem else (None, "")
        if not self.cue:
            return "signal lost", Text("Paused. Look at the screen.")
        resting = self.cue == self.wearer.tasks[0]
        return "stop" if resting else "your turn", Text(self.wearer.condition.prompt)

    def words(self, blinking: str = "", *, jaw_offered: bool = False) -> Instruction:
        """`blinking` is the name of another player, whose turn it is to blink."""
        condition = self.wearer.condition
        advice = Text(condition.advice)
        if self.stage == "waiting":
            return Instruction(
                Text("Put the headband on"), advice or Text("Waiting for its signal.")
            )
        if self.stage == "fitting":
            return Instruction(
                Text("Open your eyes"), Text("That was all. The result takes a moment.")
            )
        if self.troubled:
            return self._trouble_words(advice)
        if self.stage == "calibrating":
            closed = (
                Text("Keep them closed until your own sound rises.")
                if condition.prompt in EYES_CLOSED
                else ""
            )
            return Instruction(Text(condition.cue), combined([condition.prompt, closed]))
        if self.stage == "checking":
            return self._check_words(advice, blinking)
        return self._result_words(jaw_offered)

    def details(self) -> str:
        """Return the figures and the reasons behind the verdict, for the host."""
        wearer, calibration = self.wearer, self.wearer.condition.calibration
        if not calibration or self.stage not in ("review", "ready"):
            return wearer.details
        said = [
            Text("Unseen data: {figures}.", figures=figures(calibration.error, calibration.itr))
        ]
        if wearer.margin is not None:
            margin = Text("Margin {margin:.1f} ({fair:g} is fair, {good:g} good).")
            said = [margin.format(margin=wearer.margin, fair=FAIR_MARGIN, good=GOOD_MARGIN)]
        if wearer.threshold is not None:
            said.append(Text("The threshold is {value:.2f}.", value=wearer.threshold))
        return combined([*said, *wearer.reasons])

    @property
    def _tolerance(self) -> float:
        to_clench = self.check.blinks >= BLINKS and not self.check.clenches
        return CLENCH_SECONDS if self.stage == "checking" and to_clench else FAULT_SECONDS

    @property
    def _signal_is_fit(self) -> bool:
        wearer = self.wearer
        if self.stage == "waiting" or not wearer.contact:
            return True
        if self.stage in ("calibrating", "fitting"):
            return wearer.condition.live and not wearer.paused
        judge = all if self.stage == "checking" else any
        return judge(contact.usable for contact in wearer.contact.values())

    def _trouble_words(self, advice: str) -> Instruction:
        live = self.wearer.condition.live
        why = remedy(self.wearer.contact) if live else advice
        if self.stage == "calibrating":
            return Instruction(Text("Paused"), advice or why, "warning")
        if self.stage == "checking" and self.wearer.usable:
            why = combined([why, Text("Or calibrate without it.")])
        headline = Text("Adjust the headband") if live else Text("The signal is lost")
        return Instruction(headline, why, "warning")

    def _check_words(self, advice: str, blinking: str) -> Instruction:
        if self.wearer.problem:
            return Instruction(Text("Calibrate again"), Text(self.wearer.problem), "warning")
        if self.wearer.returning:
            quick = Text("A quick check is enough. Sit still and do as the screen says.")
            return Instruction(Text("Welcome back"), quick, "good")
        why = advice or Text("This shows that the signal is yours. It can be skipped.")
        if self.has_to_blink and blinking:
            return Instruction(
                Text("Keep still"), Text("It is the turn of {name} to blink.", name=blinking)
            )
        if self.check.blinks < BLINKS:
            return Instruction(Text("Blink hard, three times"), why)
        if not self.check.clenches:
            return Instruction(Text("Clench your jaw, then let go"), why)
        ahead = Text("Sit still and do as the screen says. A sound marks each change of task.")
        detail = combined([ahead, advice or remedy(self.wearer.contact)])
        return Instruction(Text("Ready to calibrate"), detail, "good")

    def _result_words(self, jaw_offered: bool) -> Instruction:
        """One sentence on how it went, and one thing to do."""
        wearer, calibration = self.wearer, self.wearer.condition.calibration
        if calibration is None:  # a key
            return Instruction(Text("Ready"), "", "good")
        poor, headline = calibration.verdict == "poor", VERDICTS[calibration.verdict]
        if self.stage == "ready":
            return Instruction(Text("Ready"), headline, "warning" if poor else "good")
        if not poor:
            return Instruction(headline, self._how_to_practise(), "good")
        if fault := remedy({name: c for name, c in wearer.contact.items() if not c.usable}):
            return Instruction(headline, combined([fault, Text("Then try again.")]), "warning")
        if self.check.repeats and jaw_offered and calibration.control == "brain":
            return Instruction(
                headline, Text("That is common: play with your jaw instead."), "warning"
            )
        return Instruction(
            headline, Text("Sit still, follow the screen closely, and try again."), "warning"
        )

    def _how_to_practise(self) -> str:
        if self.wearer.threshold is None:
            return Text("Accept it to go on.")
        if "focus" in self.wearer.tasks:
            return Text(
                "Try it: count backwards with your eyes open, and push the bar past the line."
            )
        return Text("Try it: do the second task, and push the bar past the line.")
