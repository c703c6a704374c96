"""The game's calibration, in the words that `ask` and `drive` need."""

from coopbci.decoding.tasks.model import TaskProfile
from coopbci.language import N_, _, received
from coopbci.online.pipeline import OnlinePipeline
from coopbci.settings.tasks import BUILT_IN_PROMPTS, AskSettings
from coopbci_clients.desktop.calibration.guide import Announce, CalibrationGuide, Instruction
from coopbci_clients.desktop.tasks.program import POOR
from coopbci_clients.view.tones import Sound

TASKS = (N_("no"), N_("yes"), N_("forward"), N_("reverse"), N_("left"), N_("right"), N_("stop"))
"""For the catalogues."""

EYES_CLOSED = AskSettings().no
VERDICTS = {
    "good": N_("The calibration is good. Press Enter to go on."),
    "fair": N_("The calibration is fair, so expect some slips. Press Enter to go on."),
    "poor": POOR,
}


def task_name(task: str) -> str:
    return _(task).capitalize()


def shown_prompt(prompt: str) -> str:
    """Translate one of our own prompts. The user's stay as they were typed."""
    return _(prompt) if prompt in BUILT_IN_PROMPTS else prompt


class TaskGuide(CalibrationGuide):
    """A calibration guide that shows and speaks the user's own tasks as they were typed."""

    def __init__(
        self, pipeline: OnlinePipeline[TaskProfile], announce: Announce, name: str
    ) -> None:
        def announce_prompt(sound: Sound | None, words: str) -> None:
            announce(sound, self._prompt if self.cue else words)

        super().__init__(pipeline, announce_prompt, name=name)

    def words(self) -> Instruction:
        if not self.cue:
            return super().words()
        said = [self._prompt]
        if self.pipeline.paradigm.tasks[self.cue] == EYES_CLOSED:
            said.append(_("Keep them closed until the next sound."))
        return Instruction(task_name(self.cue), " ".join(said))

    def news(self) -> str:
        """Return a line for the terminal that changes only with the stage."""
        pipeline = self.pipeline
        if pipeline.stage == "review" and pipeline.profile:
            return _(VERDICTS[pipeline.profile.verdict])
        if pipeline.stage == "checking" and (pipeline.usable or pipeline.problem):
            check = _("Check the electrodes, then press Enter in the window.")
            return f"{received(pipeline.problem)} {check}".strip()
        if pipeline.stage in ("waiting", "checking"):
            return _("Waiting for a usable signal.")
        return _("Ready. The window shows the keys; Esc ends.") if self.done else _("Calibrating.")

    @property
    def _prompt(self) -> str:
        return shown_prompt(self.pipeline.paradigm.tasks[self.cue])
