"""Paint a selection: the text, and under it the grid or the three boxes."""

from typing import TYPE_CHECKING

from coopbci.assist.speller.keyboard import SIDE, WORDS, Keyboard
from coopbci.assist.speller.narrowing import BACK
from coopbci.assist.speller.presenter import Scene
from coopbci.assist.speller.stimulus import Stimulus
from coopbci.settings.speller import SpellerSettings
from coopbci_clients.desktop.palette import GREEN, colour_of

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

LEFT, TOP, CELL_WIDTH, CELL_HEIGHT = 50, 740, 250, 113
BOX_WIDTH, BOX_PITCH, BOX_BOTTOM, BOX_HEIGHT = 420, 540, 400, 300
TEXT_Y, TEXT_SIZE, MOST_BEFORE, MOST_AFTER = 810, 56, 36, 10
WORD_SCALE = 0.72
BLACK, WHITE, SHADE, UNSEEN = (0, 0, 0), (255, 255, 255), (0, 0, 0, 110), (0, 0, 0, 0)


def paint_text(canvas: "Canvas", keyboard: Keyboard, settings: SpellerSettings) -> None:
    """Write what surrounds the cursor on one line."""
    ink = colour_of(settings.text_colour)
    before = keyboard.before[-MOST_BEFORE:].replace("\n", " ¶ ").replace(" ", "\xa0")
    after = keyboard.after[:MOST_AFTER].replace("\n", " ¶ ").replace(" ", "\xa0")
    width, _ = canvas.text(before, LEFT + 20, TEXT_Y, TEXT_SIZE, ink, fit=1130)
    canvas.box(LEFT + 22 + width, TEXT_Y - 32, 4, 64, colour_of(settings.flash_colour))
    canvas.text(after, LEFT + 28 + width, TEXT_Y, TEXT_SIZE, ink, fit=330)


def paint_scene(
    canvas: "Canvas", scene: Scene, lights: Stimulus | None, settings: SpellerSettings
) -> None:
    """With no `lights` it is the pause, in which the key to copy has a frame round it."""
    canvas.box(LEFT, TOP + 12, SIDE * CELL_WIDTH, 2, colour_of(settings.key_colour))
    bright = dict(zip(scene.boxes, lights.bright, strict=False)) if lights else {}
    if not scene.grid:
        for index, box in enumerate(scene.boxes):
            _paint_box(canvas, scene, box, LEFT + index * BOX_PITCH, bright.get(box), settings)
        return
    for index, key in enumerate(scene.keyboard.grid):
        if key == " ":
            continue
        x = LEFT + (index % SIDE + 0.5) * CELL_WIDTH
        y = TOP - (index // SIDE + 0.5) * CELL_HEIGHT
        cell = (x - CELL_WIDTH / 2 + 8, y - CELL_HEIGHT / 2 + 6, CELL_WIDTH - 16, CELL_HEIGHT - 12)
        lit = bool(lights and key in lights.lit)
        if key in scene.boxes:
            canvas.box(*cell, WHITE if bright.get(key) else BLACK)
        elif lit and settings.flash_style == "invert":
            canvas.box(*cell, colour_of(settings.flash_colour))
        elif key in WORDS:
            canvas.box(*cell, SHADE)
        if not lights and key == scene.target:
            _frame(canvas, *cell)
        _paint_key(canvas, scene.keyboard.label(key), x, y, settings, lit=lit)
        if not lights:  # lays the lit form out now, or its first flash would be late
            _paint_key(canvas, scene.keyboard.label(key), x, y, settings, lit=True, unseen=True)


def _paint_key(
    canvas: "Canvas",
    label: str,
    x: float,
    y: float,
    settings: SpellerSettings,
    *,
    lit: bool,
    unseen: bool = False,
) -> None:
    large = lit and settings.flash_style == "enlarge"
    size = CELL_HEIGHT * (settings.flash_size if large else settings.key_size)
    flashed = settings.background if settings.flash_style == "invert" else settings.flash_colour
    canvas.text(
        label,
        x,
        y,
        size * (WORD_SCALE if len(label) > 1 else 1),
        UNSEEN if unseen else colour_of(flashed if lit else settings.key_colour),
        align="center",
        bold=lit,
        fit=CELL_WIDTH - 24,
    )


def _paint_box(
    canvas: "Canvas",
    scene: Scene,
    box: str,
    x: float,
    bright: bool | None,
    settings: SpellerSettings,
) -> None:
    """The keys are written under the box, where they can be read while it flickers."""
    canvas.box(x, BOX_BOTTOM, BOX_WIDTH, BOX_HEIGHT, WHITE if bright else BLACK)
    middle = x + BOX_WIDTH / 2
    canvas.circle(middle, BOX_BOTTOM + BOX_HEIGHT / 2, 7, (200, 60, 60))
    if bright is None and scene.target in tuple(box):
        _frame(canvas, x - 10, BOX_BOTTOM - 10, BOX_WIDTH + 20, BOX_HEIGHT + 20)
    labels = {key: "Back" if key == BACK else scene.keyboard.label(key) for key in box}
    words = [f"“{label}”" for key, label in labels.items() if key in WORDS]
    text = "  ".join([*words, *(label for key, label in labels.items() if key not in WORDS)])
    size = CELL_HEIGHT * settings.key_size * (1 if len(text) < 50 else WORD_SCALE)
    ink = colour_of(settings.flash_colour)
    canvas.text(text, middle, BOX_BOTTOM - 25, size, ink, align="center", wrap=BOX_WIDTH + 20)


def _frame(canvas: "Canvas", x: float, y: float, w: float, h: float) -> None:
    for offset in (0, 1):
        canvas.box(x, y + offset * (h - 7), w, 7, GREEN)
        canvas.box(x + offset * (w - 7), y, 7, h, GREEN)
