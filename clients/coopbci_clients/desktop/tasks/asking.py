"""The yes/no communicator at a station: the carer's keys, speech and the record."""

import random
from pathlib import Path
from typing import TYPE_CHECKING

from coopbci.assist.conversation import Conversation, Reply
from coopbci.assist.phrases import USUAL_PHRASES, read_phrases
from coopbci.assist.question import Word
from coopbci.assist.self_test import Tally
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.errors import InputError
from coopbci.settings.ask import AskSettings
from coopbci_clients.desktop.tasks.ask_screen import paint_asking
from coopbci_clients.desktop.tasks.station import Program, Station

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

WORDS: tuple[Word, Word] = ("no", "yes")


class Asking(Program):
    def __init__(self, settings: AskSettings) -> None:
        self._settings = settings
        self._read_phrases()  # a wrong file is refused now, and not after the calibration
        self._rng = random.Random()
        self._replies: list[Reply] = []
        self._tallies: list[Tally] = []

    def begin(self, station: Station, profile: TaskProfile) -> None:
        self._station, self.conversation = station, Conversation(profile, self._settings)
        self._problem = self._meant = ""
        self._picking_seconds = 0.0
        station.intend(None)

    def press(self, key: str) -> None:
        conversation = self.conversation
        if key == "space" and not conversation.question:
            self._listen()
        elif key == "backspace":
            conversation.cancel()
            self._station.intend(None)
        elif conversation.question:
            return
        elif key == "t":
            conversation.begin_self_test(self._rng)
            self._say(self._next_question())
        elif key == "p":
            self._begin_phrases()
        elif key == "b":
            conversation.record_baseline()

    def step(self) -> None:
        wearer, conversation = self._station.wearer, self.conversation
        picker = conversation.picker
        if wearer.chunk:
            reply = conversation.push(wearer.chunk)
        else:
            reply = None if wearer.source.status().live else conversation.lose_signal()
        if reply:
            self._give(reply, len(picker.phrases) if picker else 0)

    def paint(self, canvas: "Canvas") -> None:
        station = self._station
        meant = f"The simulated person means: {self._meant}" if self._meant else ""
        notice = self._problem or station.notice()
        paint_asking(canvas, self.conversation, station.contact, notice, meant)

    def summary(self) -> dict[str, object]:
        answers = [
            {"answer": r.answer.word, "truth": r.truth, "seconds": r.answer.seconds}
            for r in self._replies
        ]
        phrases = [reply.phrase for reply in self._replies if reply.phrase]
        return {"answers": answers, "phrases": phrases, "self_tests": self._tallies}

    def _read_phrases(self) -> tuple[str, ...]:
        path = self._settings.phrases
        return read_phrases(Path(path)) if path else USUAL_PHRASES

    def _begin_phrases(self) -> None:
        """Read the file each time, so that the carer can edit it while the program runs."""
        try:
            phrases = self._read_phrases()
        except InputError as error:
            self._problem = str(error)
            self._station.tell(self._problem)
            return
        self.conversation.begin_phrases(phrases)
        self._problem, self._picking_seconds = "", 0.0
        self._meant = self._rng.choice(phrases) if self._station.simulated else ""
        self._say(self._next_question())

    def _listen(self) -> None:
        conversation, intended = self.conversation, self.conversation.truth
        if self._station.simulated and conversation.picker:
            intended = WORDS[self._meant in conversation.picker.offered]
        elif self._station.simulated:
            self._meant = intended = intended or self._rng.choice(WORDS)
        self._problem = ""
        conversation.listen()
        self._station.intend(intended)
        self._station.announce("your turn", "")

    def _give(self, reply: Reply, phrases: int) -> None:
        station, answer, tally = self._station, reply.answer, self.conversation.tally
        self._replies.append(reply)
        station.intend(None)
        station.select(answer.word, reply.truth, answer.seconds, choices=2)
        self._picking_seconds += answer.seconds
        if reply.phrase:
            station.select(reply.phrase, None, self._picking_seconds, choices=phrases)
        station.announce("finished", "")  # the eyes may be closed, and there may be no voice
        self._say(f"{reply.text}. {self._next_question()}".strip())
        if tally:
            self._tallies.append(tally)
            station.tell(f"Self-test: {tally}.")

    def _next_question(self) -> str:
        picker = self.conversation.picker
        listed = "; ".join(picker.offered) if picker and not picker.confirming else ""
        return f"{self.conversation.wording} {listed}".strip()

    def _say(self, words: str) -> None:
        self._station.announce(None, words)
        self._station.tell(words)
