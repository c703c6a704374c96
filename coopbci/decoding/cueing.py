"""The schedule of a live calibration, counted in samples."""

import random
from collections.abc import Mapping

import numpy as np

from coopbci.eeg import Array, Gap, Recording
from coopbci.settings.calibration import CalibrationSettings

PROMPTS = {"relax": "Close your eyes and let your mind go quiet."}
SUM_SECONDS = 5.0

Blocks = dict[str, list[Recording]]


def _arithmetic(rng: random.Random) -> str:
    if rng.random() < 0.5:
        return f"Eyes open. Count down in threes from {rng.randint(2, 9) * 100}."
    return f"Eyes open. Work out {rng.randint(13, 49)} × {rng.randint(3, 9)}."


class Cueing:
    """Cues each of `tasks` once a round, in random order, and gathers the signal into `blocks`.

    `tasks` maps each name to its prompt. An empty prompt means the usual one: closed eyes for
    `relax`, and arithmetic for `focus`.
    """

    def __init__(
        self, tasks: Mapping[str, str], plan: CalibrationSettings, seed: int | None = None
    ) -> None:
        self._tasks, self._plan = tasks, plan
        self._rng = random.Random(seed)
        rounds = max(1, int(plan.seconds / plan.block_seconds / len(tasks)))
        self._order = [
            task for _ in range(rounds) for task in self._rng.sample([*tasks], len(tasks))
        ]
        self.blocks: Blocks = {task: [] for task in tasks}
        self.paused = False
        self._index = 0
        self._elapsed = self._lost = 0.0  # seconds: of this block, and of the pause now running
        self._begin_block()

    @property
    def done(self) -> bool:
        return self._index == len(self._order)

    @property
    def cue(self) -> str:
        return "" if self.done else self._order[self._index]

    @property
    def rounds(self) -> int:
        """How many rounds are complete."""
        return self._index // len(self._tasks)

    @property
    def may_stop(self) -> bool:
        seconds = self.rounds * len(self._tasks) * self._plan.block_seconds
        return seconds >= self._plan.least_seconds

    @property
    def progress(self) -> float:
        return min(1.0, (self._index + self._elapsed / self._plan.block_seconds) / len(self._order))

    def whole_rounds(self) -> Blocks:
        return {task: blocks[: self.rounds] for task, blocks in self.blocks.items()}

    def push(self, chunk: Recording, *, usable: bool) -> None:
        """Take the latest samples. While the signal is not `usable`, the schedule waits.

        What is left of a chunk after a block ends is dropped: the next cue had not been given.
        """
        if self.done:
            return
        if not usable:
            self.paused = True
            self._lost += chunk.seconds
            return
        kept = sum(len(piece) for piece in self._pieces)
        if self._lost and kept:
            self._gaps.append(Gap(kept, self._lost))
        self.paused, self._lost = False, 0.0
        start, stop = (
            max(0, round((seconds - self._elapsed) * chunk.rate))
            for seconds in (self._plan.settle_seconds, self._plan.block_seconds)
        )
        self._pieces.append(chunk.samples[start:stop])
        sums_before = self._elapsed // SUM_SECONDS
        self._elapsed += chunk.seconds
        if stop <= len(chunk.samples):
            samples = np.concatenate(self._pieces)
            block = Recording(samples, chunk.rate, chunk.channels, gaps=tuple(self._gaps))
            self.blocks[self.cue].append(block)
            self._index += 1
            self._begin_block()
        elif self._elapsed // SUM_SECONDS > sums_before and "×" in self.prompt:
            self._new_prompt()  # a product is soon worked out; counting down goes on

    def _begin_block(self) -> None:
        self._pieces: list[Array] = []
        self._gaps: list[Gap] = []
        self._elapsed = 0.0
        self._new_prompt()

    def _new_prompt(self) -> None:
        usual = _arithmetic(self._rng) if self.cue == "focus" else PROMPTS.get(self.cue, self.cue)
        self.prompt: str = self._tasks.get(self.cue) or usual
