"""The game `together`: everyone's focus adds up to the height of a balloon that gathers coins."""

from itertools import accumulate

from coopbci.game.rules import Ball, Controls, Rules, predicate
from coopbci.language import N_
from coopbci.messages import Cued, Playfield, Shape
from coopbci.settings.game import Course, GameSettings, Level, Role

HEIGHT = 60.0  # of the balloon when everyone focuses; when nobody does, it is at 0
UNITS_PER_SECOND = 6.0
RISE_SECONDS = 0.4  # the balloon's time constant
ROWS = 8  # of coins, high and low in turn, with a coin for each second
ROW_COINS = (4, 7)
GAP_SECONDS = 2  # before each row, to get there
REACH: dict[Level, float] = {"easy": 0.45, "normal": 0.4, "hard": 0.25}  # of the height
STARS = (65, 80, 95)


class Together(Rules):
    about = N_("For one or a whole class: everyone's focus lifts a balloon. One minute.")
    revision = 1

    def __init__(self, settings: GameSettings, course: Course, seed: int = 0) -> None:
        super().__init__(settings, course, seed)
        self.ball = Ball(0.0, 0.0, 0.0, {"y": 1})
        lengths = [self.rng.randint(*ROW_COINS) for _ in range(ROWS // 2)]
        lengths += [sum(ROW_COINS) - length for length in lengths]  # so that all layouts last alike
        ends = accumulate(GAP_SECONDS + length for length in lengths)
        self._coins = [
            (UNITS_PER_SECOND * (end - coin), HEIGHT * (1 - row % 2))
            for row, (end, length) in enumerate(zip(ends, lengths, strict=True))
            for coin in reversed(range(length))
        ]
        self._caught: list[bool] = []
        self._reach = REACH[settings.level] * HEIGHT
        self.playfield = self._drawn()

    @staticmethod
    def roles(settings: GameSettings) -> tuple[Role, ...]:
        return ("y",)

    @property
    def progress(self) -> float:
        return len(self._caught) / len(self._coins)

    @property
    def score(self) -> float:
        return float(round(100 * sum(self._caught) / len(self._coins)))

    def cue(self) -> Cued:
        high = not self.outcome and self._coins[len(self._caught)][1] > 0
        self.hint = (
            N_("Everyone focuses, to lift the balloon") if high else N_("Let the balloon sink")
        )
        return "y" if high else None

    def step(self, controls: Controls, seconds: float) -> None:
        ball = self.ball
        ball.x += UNITS_PER_SECOND * seconds
        ball.y += (HEIGHT * controls.shares["y"] - ball.y) * min(seconds / RISE_SECONDS, 1)
        x, y = self._coins[len(self._caught)]
        if ball.x < x:
            return
        self._caught.append(abs(ball.y - y) <= self._reach)
        if self._caught[-1]:
            self.show("scored")
        self.playfield = self._drawn()
        if len(self._caught) == len(self._coins):
            self.outcome = "finished" if self.score >= STARS[0] else "too few points"

    def _drawn(self) -> Playfield:
        right, top = self._coins[-1][0] + 4, HEIGHT + 6
        bands = ((-6.0, self._reach), (HEIGHT - self._reach, top))
        shapes = [
            Shape("box", "floor", ((-6, low), (right, high)), look="band") for low, high in bands
        ]
        shapes.append(Shape("box", "goal", ((right, -6), (right + 8, top)), text=N_("finish")))
        for index, coin in enumerate(self._coins):
            if index >= len(self._caught):
                shapes.append(Shape("disc", "prize", (coin,), 2, N_("coin"), look="coin"))
            elif not self._caught[index]:
                shapes.append(Shape("ring", "guide", (coin,), 2))
        return Playfield(
            low=(-6, -6),
            high=(right + 8, top),
            shapes=tuple(shapes),
            aim=N_("Fly the balloon together into the band that has the coins"),
            time_limit_seconds=right / UNITS_PER_SECOND,
            briefing=(
                ("y", predicate(N_("{who} lifts the balloon"))),
                (None, predicate(N_("{who} lets it sink"))),
            ),
            stars=STARS,
            view_width=96,
            look="balloon",
        )


RULES = Together
