"""A game of your own: two players row a boat, which moves only while they take turns to pull.

    python examples/own_game.py

That tries the rules with nobody wearing a headset. After `pip install ./examples`, the game is
played like any other: `coopbci demo --game rowing`. docs/extending.md explains each part.
"""

from coopbci.extending import (
    Ball,
    Controls,
    Course,
    Cued,
    GameSettings,
    Playfield,
    Role,
    Rules,
    Shape,
)

LENGTH = 60.0
UNITS_PER_SECOND = 2.0
TURN_SECONDS = (5, 12)  # the shortest and the longest


class Rowing(Rules):
    about = "Two players take turns to row a boat across a lake."

    def __init__(self, settings: GameSettings, course: Course, seed: int = 0) -> None:
        super().__init__(settings, course, seed)
        self.seconds = 0.0
        self.rower: Role = "x"
        self.turn_ends = self.rng.randint(*TURN_SECONDS)
        self.ball = Ball(x=0.0, y=0.0, heading=0.0, directions={"x": 1, "y": 1})
        self.playfield = Playfield(
            low=(-5, -15),
            high=(LENGTH + 8, 15),
            shapes=(
                Shape("box", "floor", ((-5, -10), (LENGTH, 10)), text="lake"),
                Shape("box", "goal", ((LENGTH, -10), (LENGTH + 8, 10)), text="shore"),
            ),
            aim="Take turns to row the boat to the shore",
            time_limit_seconds=60,
        )

    @staticmethod
    def roles(settings: GameSettings) -> tuple[Role, ...]:
        return ("x", "y")

    @property
    def progress(self) -> float:
        return self.ball.x / LENGTH

    def cue(self) -> Cued:
        return self.rower

    def step(self, controls: Controls, seconds: float) -> None:
        if controls.acting == (self.rower,):
            self.ball.x = min(self.ball.x + UNITS_PER_SECOND * seconds, LENGTH)
        self.seconds += seconds
        if self.seconds >= self.turn_ends:
            self.rower = "y" if self.rower == "x" else "x"
            self.turn_ends += self.rng.randint(*TURN_SECONDS)
        if self.ball.x == LENGTH:
            self.outcome = "finished"


def main() -> None:
    # Only the game `trail` uses a course, but every game is handed one.
    course = Course(
        name="unused",
        centre_line=((0, 0), (10, 0)),
        half_width=1,
        heading_degrees=0,
        goal_x=(9, 11),
        goal_y=(-1, 1),
        time_limit_seconds=1,
    )
    for players in ("take turns", "both always pull"):
        game = Rowing(GameSettings(game="rowing"), course)
        while not game.outcome and game.seconds < game.playfield.time_limit_seconds:
            roles = game.roles(game.settings)
            acting = tuple(r for r in roles if r == game.cue() or players == "both always pull")
            game.step(Controls(acting, {role: float(role in acting) for role in roles}), 0.125)
        print(f"Players who {players} cover {game.progress:.0%} of the way in {game.seconds:g} s.")


if __name__ == "__main__":
    main()
