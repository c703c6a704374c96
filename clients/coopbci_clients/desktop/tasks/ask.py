"""The yes/no communicator's window: the carer's keys, speech, the record and the screen."""

import math
import random
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from coopbci.assist.conversation import (
    USUAL_PHRASES,
    Conversation,
    PhrasePicker,
    Reply,
    read_phrases,
)
from coopbci.assist.mood import MoodMeter
from coopbci.assist.question import OPPOSITE, Question, SelfTestResult, Word
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.errors import InputError
from coopbci.hosting.screen import Row
from coopbci.language import N_, _, decimal, ngettext
from coopbci.settings.tasks import AskSettings
from coopbci_clients.desktop import style
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.tasks.program import (
    SIDE,
    STAGE,
    Program,
    ProgramContext,
    draw_frame,
    shown_prompt,
    task_name,
    what_is_meant,
)

WORDS: tuple[Word, Word] = ("no", "yes")

WORD_COLOURS = {"yes": style.SKY, "no": style.ORANGE, None: style.MUTED}
MIDDLE, ROOM = STAGE.x + STAGE.w / 2, STAGE.w - 60
LISTENING_KEYS = {"Backspace": N_("cancel"), "Esc": N_("quit")}
KEYS = {
    "Space": N_("ask"),
    "P": N_("phrases"),
    "T": N_("self-test"),
    "B": N_("baseline"),
    "Backspace": N_("clear"),
    "R": N_("recalibrate"),
    "Esc": N_("quit"),
}
SWITCH = N_("Now do the other task")
UNCHANGED = N_("The signal did not change, so there is no answer.")
TRUTHS = {"yes": N_("The right answer was yes."), "no": N_("The right answer was no.")}
STATES = {
    "asleep": N_("May be asleep"),
    "drowsy": N_("May be drowsy"),
    "relaxed": N_("May be relaxed"),
    "focused": N_("May be focused"),
    "neutral": N_("As alert as before"),
}
VALENCES = {
    "positive": N_("Mood may be better"),
    "negative": N_("Mood may be worse"),
    "neutral": N_("Mood as before"),
    None: N_("No mood from this headset"),
}


class AskProgram(Program):
    def __init__(self, settings: AskSettings) -> None:
        self._settings = settings
        self._read_phrases()  # a wrong file is refused now, and not after the calibration
        self._rng = random.Random()
        self._replies: list[Reply] = []
        self._tallies: list[SelfTestResult] = []

    def notice_row(self) -> Row:
        return Row(
            _("Every answer and chosen phrase is recorded"),
            _("The questions that you ask aloud are not. No microphone is used."),
        )

    def begin(self, context: ProgramContext, profile: TaskProfile) -> None:
        self._context, self.conversation = context, Conversation(profile, self._settings)
        self._problem = self._meant_phrase = self._meant_words = ""
        self._picking_seconds = 0.0
        self._intended: Word | None = None
        context.intend(None)

    def press(self, key: str) -> None:
        conversation = self.conversation
        if key == "space" and not conversation.question:
            self._listen()
        elif key == "backspace":
            conversation.cancel()
            self._context.intend(None)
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
        pipeline, conversation = self._context.pipeline, self.conversation
        picker, question = conversation.picker, conversation.question
        was_switching = question is not None and question.switching
        if pipeline.chunk:
            reply = conversation.push(pipeline.chunk)
        else:
            reply = None if pipeline.source.status().live else conversation.lose_signal()
        if reply:
            self._give(reply, len(picker.phrases) if picker else 0)
        elif question and question.switching and not was_switching:
            self._context.intend(OPPOSITE[self._intended] if self._intended else None)
            self._context.announce("stop", _("Switch"))
            self._context.tell(_(SWITCH))

    def paint(self, canvas: Canvas) -> None:
        conversation = self.conversation
        keys = LISTENING_KEYS if conversation.question else KEYS
        draw_frame(
            canvas,
            self._context,
            title=conversation.heading or _("Yes or no"),
            remark=what_is_meant(self._meant_words),
            notice=self._problem or self._context.notice(),
            keys={key: _(words) for key, words in keys.items()},
        )
        _draw_conversation(canvas, conversation)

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
            self._context.tell(self._problem)
            return
        self.conversation.begin_phrases(phrases)
        self._problem, self._picking_seconds = "", 0.0
        if self._context.simulated:
            self._meant_phrase = self._rng.choice(phrases)
            self._meant_words = self.conversation.shown(self._meant_phrase)
        self._say(self._next_question())

    def _listen(self) -> None:
        conversation, intended = self.conversation, self.conversation.truth
        if self._context.simulated and conversation.picker:
            intended = "yes" if self._meant_phrase in conversation.picker.offered else "no"
        elif self._context.simulated:
            intended = intended or self._rng.choice(WORDS)
            self._meant_words = task_name(intended)
        self._problem, self._intended = "", intended
        conversation.listen()
        self._context.intend(intended)
        self._context.announce("your turn", "")

    def _give(self, reply: Reply, phrases: int) -> None:
        context, answer, tally = self._context, reply.answer, self.conversation.tally
        self._replies.append(reply)
        context.intend(None)
        context.select(answer.word, reply.truth, answer.seconds, choices=2)
        self._picking_seconds += answer.seconds
        if reply.phrase:
            context.select(reply.phrase, None, self._picking_seconds, choices=phrases)
        context.announce("finished", "")  # the eyes may be closed, and there may be no voice
        if reply.phrase:
            self._say(self.conversation.shown(reply.phrase))
        else:
            reason = _(UNCHANGED) if answer.unchanged else ""
            self._say(" ".join(filter(None, [f"{reply.text}.", reason, self._next_question()])))
        if tally:
            self._tallies.append(tally)
            context.tell(" ".join(_verdict(tally)))
            context.tell(_figures(tally))

    def _next_question(self) -> str:
        picker = self.conversation.picker
        offered = picker.offered if picker and not picker.confirming else ()
        listed = "; ".join(map(self.conversation.shown, offered))
        return f"{self.conversation.wording} {listed}".strip()

    def _say(self, words: str) -> None:
        self._context.announce(None, words)
        self._context.tell(words)


def _verdict(tally: SelfTestResult) -> tuple[str, str]:
    """Return one sentence on how the self-test went, and one thing to do."""
    went = ngettext(
        "{right} of {asked} answers was right.",
        "{right} of {asked} answers were right.",
        tally.right,
    )
    if tally.passed:
        advice = _("Go on to your own questions.")
    else:
        advice = _("Press R to calibrate again before you ask more.")
    return went.format(right=tally.right, asked=tally.asked), advice


def _figures(tally: SelfTestResult) -> str:
    words = _("Self-test: {right} of {answered} right, {unsure} not sure, {rate} bit/min.")
    return words.format(
        right=tally.right,
        answered=tally.answered,
        unsure=tally.asked - tally.answered,
        rate=decimal(tally.bits_per_minute, 1),
    )


def _draw_conversation(canvas: Canvas, conversation: Conversation) -> None:
    _draw_tasks(canvas, conversation.settings.prompts)
    _draw_mood(canvas, conversation.meter)
    if conversation.picker:
        _centred(canvas, conversation.wording, 760, 52, bold=True)
        _draw_phrases(canvas, conversation.picker, conversation.shown)
        _centred(canvas, _picking_status(conversation), 285, 38)
    elif conversation.question:
        asked = conversation.wording or _("Answer now")
        _centred(
            canvas, _(SWITCH) if conversation.question.switching else asked, 760, 52, bold=True
        )
        _draw_countdown(canvas, conversation.question)
    elif conversation.tally:
        went, advice = _verdict(conversation.tally)
        _centred(canvas, went, 590, 68, bold=True)
        _centred(
            canvas, advice, 480, 42, style.GREEN if conversation.tally.passed else style.YELLOW
        )
    elif conversation.reply:
        _draw_reply(canvas, conversation)
    else:
        _centred(canvas, conversation.wording or _("Ask your question"), 570, 76, bold=True)
        _centred(canvas, _("Press Space. The answer begins at the tone."), 460, 36, style.MUTED)
        _centred(canvas, _("At the second tone, switch to the other task."), 405, 36, style.MUTED)


def _centred(
    canvas: Canvas,
    text: str,
    y: float,
    size: float,
    colour: style.Colour = style.TEXT,
    *,
    bold: bool = False,
) -> None:
    canvas.text(text, MIDDLE, y, size, colour, align="center", bold=bold, fit=ROOM)


def _draw_tasks(canvas: Canvas, prompts: Mapping[str, str]) -> None:
    canvas.box(STAGE.x + 30, 232, ROOM, 2, style.LINE)
    for word, y in (("yes", 200), ("no", 158)):
        name = task_name(word).upper()
        canvas.text(name, STAGE.x + 34, y, 30, WORD_COLOURS[word], bold=True, fit=80)
        canvas.text(shown_prompt(prompts[word]), STAGE.x + 124, y, 28, fit=ROOM - 100)


def _draw_countdown(canvas: Canvas, question: Question) -> None:
    angles = np.linspace(0, question.share_left * math.tau, 64)
    arc = 190 * np.column_stack([np.sin(angles), np.cos(angles)])
    canvas.circle(MIDDLE, 480, 190, style.LINE)
    canvas.polygon(np.add([(0, 0), *arc], (MIDDLE, 480)), style.TEXT)
    canvas.circle(MIDDLE, 480, 166, style.PANEL)
    _centred(canvas, str(math.ceil(question.seconds_left)), 480, 190, bold=True)


def _draw_reply(canvas: Canvas, conversation: Conversation) -> None:
    reply = conversation.reply
    assert reply
    answer = reply.answer
    if reply.phrase:
        _centred(canvas, conversation.shown(reply.phrase), 560, 150, bold=True)
    else:
        size = 300 if answer.word else 170
        _centred(canvas, reply.text.upper(), 600, size, WORD_COLOURS[answer.word], bold=True)
    if answer.bad_signal:
        detail = _("The signal was bad. Check the headset.")
    elif answer.unchanged:
        detail = _(UNCHANGED)
    elif reply.truth:
        detail = _(TRUTHS[reply.truth])
    elif answer.word:
        detail = _("The answer took {seconds} seconds.").format(seconds=decimal(answer.seconds, 1))
    else:
        detail = _("Rest, then ask again.")
    _centred(canvas, "" if reply.phrase else detail, 400, 32, style.MUTED)
    if question := conversation.wording:
        _centred(
            canvas, _("Next question: {question}").format(question=question), 305, 46, bold=True
        )


def _draw_phrases(canvas: Canvas, picker: PhrasePicker, shown: Callable[[str], str]) -> None:
    """Each phrase keeps its place. Those on offer are filled, and those ruled out are dimmed."""
    rows = math.ceil(len(picker.phrases) / 2)
    width, pitch = ROOM / 2 - 8, min(92, 380 / rows)
    for index, phrase in enumerate(picker.phrases):
        x, y = STAGE.x + 30 + index // rows * (width + 16), 712 - (index % rows + 1) * pitch
        offered, possible = phrase in picker.offered, phrase in picker.remaining
        canvas.box(x, y, width, pitch - 8, style.SKY if offered else style.BACKGROUND, 10)
        ink = style.BACKGROUND if offered else style.TEXT if possible else style.LINE
        size = min(40, pitch * 0.6)
        canvas.text(
            shown(phrase), x + 20, y + pitch / 2 - 4, size, ink, bold=offered, fit=width - 40
        )


def _picking_status(conversation: Conversation) -> str:
    if conversation.question and conversation.question.switching:
        return _(SWITCH)
    if conversation.question:
        return _("Answer now: {seconds}").format(
            seconds=math.ceil(conversation.question.seconds_left)
        )
    last = f"{conversation.reply.text.upper()}. " if conversation.reply else ""
    return last + _("Press Space to ask.")


def _draw_mood(canvas: Canvas, meter: MoodMeter) -> None:
    x, width, mood = SIDE.x + SIDE.w / 2, SIDE.w - 30, meter.mood()
    canvas.text(_("Rough indications"), x, 480, 27, align="center", bold=True, fit=width)
    caution = _("Unproven. Ask, do not assume.")
    canvas.text(caution, x, 448, 20, style.MUTED, align="center", fit=width)
    if mood is None:
        waiting = _("No reading")
        if left := meter.baseline_left:
            words = _("Rest quietly between questions. The baseline needs {seconds} s more.")
            waiting = words.format(seconds=left)
        canvas.text(waiting, x, 370, 27, style.MUTED, align="center", wrap=width)
        return
    _draw_face(canvas, x, 335, mood.state, mood.valence)
    canvas.text(_(STATES[mood.state]), x, 220, 28, align="center", fit=width)
    canvas.text(_(VALENCES[mood.valence]), x, 176, 28, align="center", fit=width)


def _draw_face(canvas: Canvas, x: float, y: float, state: str, valence: str | None) -> None:
    """The eyes show the state, and the mouth the valence."""
    canvas.ring(x, y, 70, 6, style.MUTED)
    opening = {"asleep": 4, "drowsy": 9, "relaxed": 14, "focused": 28}.get(state, 20)
    for side in (-26, 26):
        canvas.box(
            x + side - 11, y + 18 - opening / 2, 22, opening, style.MUTED, min(opening, 22) / 2
        )
    across = np.linspace(-1, 1, 12)
    bend = {"positive": 16, "negative": -16}.get(valence or "", 0)
    mouth = np.column_stack([x + 32 * across, y - 30 + bend * (across**2 - 0.5)])
    canvas.line(mouth, 6, style.MUTED)
