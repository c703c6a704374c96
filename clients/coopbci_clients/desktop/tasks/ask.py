"""The yes/no communicator's window: the carer's keys, speech, the record and the screen."""

import math
import random
from pathlib import Path

import numpy as np

from coopbci.assist.conversation import (
    ANSWERS,
    OPENING,
    USUAL_PHRASES,
    Conversation,
    Heard,
    Reply,
    read_phrases,
)
from coopbci.assist.mood import MoodMeter
from coopbci.assist.question import OPPOSITE, Question, SelfTestResult, Word
from coopbci.assist.switch import Scanner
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
    draw_switch,
    shown_prompt,
    task_name,
    what_is_meant,
)

WORDS: tuple[Word, Word] = ("yes", "no")
CALL_AGAIN_SECONDS = 15.0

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
    """The wearer's call goes on sounding until the carer presses a key."""

    title = "ask"
    topics = ("call", "text")
    settings: AskSettings

    def __init__(self, settings: AskSettings) -> None:
        super().__init__(settings)
        self._phrases = self._read_phrases()  # a wrong file is refused before the calibration
        self._rng = random.Random()
        self._replies: list[Reply] = []
        self._tallies: list[SelfTestResult] = []
        self._calls, self._rung_at = 0, math.inf

    def notice_row(self) -> Row:
        return Row(
            _("Every answer and chosen phrase is recorded"),
            _("The questions that you ask aloud are not. No microphone is used."),
        )

    def begin(self, context: ProgramContext) -> None:
        self._context, by_tasks = context, self.controls.by_tasks
        self.conversation = Conversation(context.profile, self.settings, by_tasks=by_tasks)
        context.problem = self._meant = ""  # a word or a phrase, by a simulated person

    def press(self, key: str) -> None:
        conversation = self.conversation
        if self._rung_at < math.inf:
            self._end_call()  # and no more, since the wearer may be picking a phrase
        elif key == "backspace":
            conversation.cancel()
            self._context.intend(None)
        elif conversation.busy:
            return
        elif key == "space":
            self._listen()
        elif key == "t":
            conversation.begin_self_test(self._rng)
            self._say(conversation.wording)
        elif key == "p":
            self._begin_phrases()
        elif key == "b":
            conversation.record_baseline()

    def step(self) -> None:
        context, conversation = self._context, self.conversation
        pipeline, question = context.pipeline, conversation.question
        was_switching = question is not None and question.switching
        if pipeline.chunk:
            self._hear(conversation.push(pipeline.chunk))
        elif not pipeline.source.status().live:
            self._hear(conversation.lose_signal())
        for _decision in context.follow(conversation.switch, warn_every=CALL_AGAIN_SECONDS):
            self._hear(conversation.follow())
        if not conversation.question:
            scanner, pressed = conversation.scanner, conversation.switch.pressed
            context.act(bool(scanner and scanner.item == self._meant and not pressed))
        elif conversation.question.switching and not was_switching:
            context.intend(OPPOSITE[self._meant] if self._meant in WORDS else None)
            context.announce("stop", _("Switch"))
            context.tell(_(SWITCH))
        if context.t - self._rung_at > CALL_AGAIN_SECONDS:
            self._ring()

    def paint(self, canvas: Canvas) -> None:
        context, conversation = self._context, self.conversation
        keys, calling = LISTENING_KEYS if conversation.busy else KEYS, self._rung_at < math.inf
        meant = task_name(self._meant) if self._meant in WORDS else conversation.shown(self._meant)
        title = conversation.heading or _("Yes or no")
        remark = what_is_meant(meant if context.simulated and not calling else "")
        draw_frame(canvas, context, title, remark, {key: _(words) for key, words in keys.items()})
        if calling:
            canvas.box(800, 828, 776, 62, style.ALARM, 14)
            words = _("{name} is calling. Any key stops the bell.").format(name=self.settings.name)
            canvas.text(words, 1188, 859, 30, style.BACKGROUND, align="center", bold=True, fit=740)
        prompts = None
        if conversation.by_tasks and not conversation.phrases:
            prompts = {ANSWERS[word]: shown_prompt(self.settings.prompts[word]) for word in WORDS}
        draw_switch(canvas, context, conversation.switch, prompts)
        _draw_conversation(canvas, conversation)

    def end(self) -> None:
        self._end_call()

    def summary(self) -> dict[str, object]:
        return {
            "answers": [
                {"answer": r.answer.word, "truth": r.truth, "seconds": r.answer.seconds}
                for r in self._replies
                if not r.phrase
            ],
            "phrases": [reply.phrase for reply in self._replies if reply.phrase],
            "self_tests": self._tallies,
            "calls": self._calls,
        }

    def _read_phrases(self) -> tuple[str, ...]:
        path = self.settings.phrases
        return read_phrases(Path(path)) if path else USUAL_PHRASES

    def _begin_phrases(self) -> None:
        """Read the file each time, so that it can be edited. If it is spoilt, the last will do."""
        try:
            self._phrases, self._context.problem = self._read_phrases(), ""
        except InputError as error:
            self._context.problem = str(error)
            self._context.tell(str(error))
        self.conversation.begin_phrases(self._phrases)
        self._meant = self._rng.choice(self._phrases) if self._context.simulated else ""
        self._say(_(OPENING))

    def _listen(self) -> None:
        context, conversation = self._context, self.conversation
        guess = self._rng.choice(WORDS) if context.simulated else ""
        context.problem, self._meant = "", conversation.truth or guess
        conversation.listen()
        if conversation.question:
            context.intend(self._meant or None)
        context.announce("your turn", "")

    def _hear(self, heard: Heard) -> None:
        context, scanner = self._context, self.conversation.scanner
        if isinstance(heard, Reply):
            self._give(heard)
        elif heard == "offered" and scanner:
            context.announce("aimed", scanner.words)
        elif heard == "closed":
            self._say(_("No phrase was chosen."))
        elif heard == "call":
            self._calls += 1
            self._ring()
            context.select("call", None, self.settings.call_seconds, choices=2)
            context.tell(_("{name} is calling.").format(name=self.settings.name))
            if not self.conversation.truth:  # a self-test goes on
                self._begin_phrases()

    def _end_call(self) -> None:
        if self._rung_at < math.inf:
            self._rung_at = math.inf
            self._context.out.send("call", 0)

    def _ring(self) -> None:
        self._rung_at = self._context.t
        self._context.announce("call", "")
        self._context.out.send("call", 1)

    def _give(self, reply: Reply) -> None:
        context, answer, conversation = self._context, reply.answer, self.conversation
        self._replies.append(reply)
        context.intend(None)
        choices = len(self._phrases) if reply.phrase else 2
        context.select(reply.phrase or answer.word, reply.truth, answer.seconds, choices)
        context.announce("finished", "")  # the eyes may be closed, and there may be no voice
        said = conversation.shown(reply.phrase) if reply.phrase else f"{_(ANSWERS[answer.word])}."
        if answer.word:
            context.out.send("text", f"{said}\n")
        reason = _(UNCHANGED) if answer.unchanged else ""
        self._say(" ".join(filter(None, [said, reason, conversation.wording])))
        if tally := conversation.tally:
            self._tallies.append(tally)
            context.tell(" ".join(_verdict(tally)))
            context.tell(_figures(tally))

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
    _draw_mood(canvas, conversation.meter)
    if scanner := conversation.scanner:
        _draw_offers(canvas, conversation, scanner)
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
        hints = [_("Press Space. The answer begins at the tone.")]
        if conversation.by_tasks:
            hints.append(_("At the second tone, switch to the other task."))
        for place, hint in enumerate([*hints, _("A long press of the switch calls the carer.")]):
            _centred(canvas, hint, 460 - 55 * place, 36, style.MUTED)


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
        _centred(
            canvas, _(ANSWERS[answer.word]).upper(), 600, size, WORD_COLOURS[answer.word], bold=True
        )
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
            canvas, _("Next question: {question}").format(question=question), 320, 46, bold=True
        )


def _draw_offers(canvas: Canvas, conversation: Conversation, scanner: Scanner) -> None:
    """Each phrase, or yes and no, keeps its place. The one on offer is filled."""
    shown = {one: conversation.shown(one) for one in conversation.phrases}
    shown = shown or {word: _(ANSWERS[word]) for word in WORDS}
    asked = scanner.words if conversation.confirming else conversation.wording
    _centred(canvas, asked or _("Press when yours is offered"), 760, 46, bold=True)
    rows = math.ceil(len(shown) / 2)
    width, pitch = ROOM / 2 - 8, min(300, 420 / rows)
    for index, (item, words) in enumerate(shown.items()):
        x, y = STAGE.x + 30 + index // rows * (width + 16), 712 - (index % rows + 1) * pitch
        offered = item == scanner.item
        canvas.box(x, y, width, pitch - 8, style.SKY if offered else style.BACKGROUND, 10)
        ink, middle = (
            style.BACKGROUND if offered else style.TEXT,
            (x + width / 2, y + pitch / 2 - 4),
        )
        canvas.text(words, *middle, pitch / 2, ink, align="center", bold=offered, fit=width - 40)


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
