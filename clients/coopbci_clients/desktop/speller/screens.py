"""Paint each stage of a speller session, with its grid or its three boxes."""

import numpy as np

from coopbci.assist.speller.keyboard import BACK, SIDE, WORDS, Keyboard
from coopbci.assist.speller.presenter import SelectionScreen
from coopbci.assist.speller.scanning import KEY_WORDS
from coopbci.assist.speller.session import Speller
from coopbci.assist.speller.stimulus import Stimulus
from coopbci.decoding.evoked import NONE
from coopbci.decoding.p300.epochs import EPOCH_TIMES
from coopbci.decoding.p300.model import P300Profile
from coopbci.decoding.ssvep.model import SsvepProfile
from coopbci.eeg import MUSE_CHANNELS
from coopbci.hosting.guidance import remedy
from coopbci.language import N_, _, decimal, ngettext
from coopbci.settings.speller import SpellerSettings
from coopbci_clients.desktop.calibration.electrodes import draw_head
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import GREEN, ORANGE, RED, SKY, Area, Colour, colour_of
from coopbci_clients.view.cards import VERDICT_WORDS

LEFT, TOP, CELL_WIDTH, CELL_HEIGHT = 50, 740, 250, 113
BOX_WIDTH, BOX_PITCH, BOX_BOTTOM, BOX_HEIGHT = 420, 540, 400, 300
TEXT_Y, TEXT_SIZE, MAX_BEFORE, MAX_AFTER = 810, 56, 36, 10
SCAN_HEIGHT = 101  # of a cell, which leaves room for the switch
WORD_SCALE = 0.72
BLACK, WHITE, SHADE, UNSEEN = (0, 0, 0), (255, 255, 255), (0, 0, 0, 110), (0, 0, 0, 0)

WARNING = N_(
    "This program shows flashing and flickering patterns. They can trigger seizures in people with "
    "photosensitive epilepsy, even in someone who has never had one.\n\n"
    "Do not go on if the person at the screen, or anyone who can see it, has had a seizure or has "
    "epilepsy in the family, unless a doctor agrees.\n\n"
    "Stop at once on any dizziness, twitching, confusion or change in vision. Someone must stay "
    "within reach of the keyboard: Space stops the flashing, and Esc closes the window."
)
KEYS = {
    "warning": N_("Y: I understand, and accept     Esc: leave"),
    "checking": N_("Enter: begin     Esc: leave"),
    "calibrating": N_("Space: pause     Esc: leave"),
    "review": N_("Enter: type     R: calibrate again     Esc: leave"),
    "failed": N_("R: calibrate again     Esc: leave"),
    "typing": N_("Space: pause     S: speak     R: calibrate again     Esc: leave"),
}
LOOK_AT_BOX = (
    N_("Look at the dot in the left box."),
    N_("Look at the dot in the middle box."),
    N_("Look at the dot in the right box."),
)
VERDICT_COLOURS = {"good": GREEN, "fair": ORANGE, "poor": RED}
MAX_WAVES = 4
MIDDLE, RIGHT = 800, 1550


def paint_text(canvas: Canvas, keyboard: Keyboard, settings: SpellerSettings) -> None:
    """Write what surrounds the cursor on one line."""
    ink = colour_of(settings.text_colour)
    before = keyboard.before[-MAX_BEFORE:].replace("\n", " ¶ ").replace(" ", "\xa0")
    after = keyboard.after[:MAX_AFTER].replace("\n", " ¶ ").replace(" ", "\xa0")
    width, _height = canvas.text(before, LEFT + 20, TEXT_Y, TEXT_SIZE, ink, fit=1130)
    canvas.box(LEFT + 22 + width, TEXT_Y - 32, 4, 64, colour_of(settings.flash_colour))
    canvas.text(after, LEFT + 28 + width, TEXT_Y, TEXT_SIZE, ink, fit=330)


def paint_scene(
    canvas: Canvas, scene: SelectionScreen, lights: Stimulus | None, settings: SpellerSettings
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
        _paint_key(canvas, _label(scene.keyboard, key), x, y, settings, lit=lit)
        if not lights:  # lays the lit form out now, or its first flash would be late
            _paint_key(canvas, _label(scene.keyboard, key), x, y, settings, lit=True, unseen=True)


def paint_scan(
    canvas: Canvas, scene: SelectionScreen, row: str, offered: str, settings: SpellerSettings
) -> None:
    """Fill the keys that are `offered`, and shade the `row` that has been chosen."""
    for index, key in enumerate(scene.grid):
        if key == " ":
            continue
        x, y = LEFT + index % SIDE * CELL_WIDTH, TOP - (index // SIDE + 1) * SCAN_HEIGHT
        cell, ink = Area(x + 4, y + 4, CELL_WIDTH - 8, SCAN_HEIGHT - 8), settings.text_colour
        if key in offered:
            canvas.box(*cell, colour_of(settings.flash_colour))
            ink = settings.background
        elif key in (row or WORDS):
            canvas.box(*cell, SHADE)
        if key == scene.target:
            _frame(canvas, *cell)
        label = _label(scene.keyboard, key)
        size = CELL_HEIGHT * settings.key_size * (WORD_SCALE if len(label) > 1 else 1)
        canvas.text(label, *cell.centre, size, colour_of(ink), align="center", fit=cell.w - 16)


def _label(keyboard: Keyboard, key: str) -> str:
    """The keyboard's own names are stored, and so stay English. An offered word is no message."""
    return _(KEY_WORDS[key]) if key in KEY_WORDS else keyboard.label(key)


def _paint_key(
    canvas: Canvas,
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
    canvas: Canvas,
    scene: SelectionScreen,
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
    labels = {key: _label(scene.keyboard, key) for key in box}
    words = [f"“{label}”" for key, label in labels.items() if key in WORDS]
    text = "  ".join([*words, *(label for key, label in labels.items() if key not in WORDS)])
    size = CELL_HEIGHT * settings.key_size * (1 if len(text) < 50 else WORD_SCALE)
    ink = colour_of(settings.flash_colour)
    canvas.text(text, middle, BOX_BOTTOM - 25, size, ink, align="center", wrap=BOX_WIDTH + 20)


def _frame(canvas: Canvas, x: float, y: float, w: float, h: float) -> None:
    for offset in (0, 1):
        canvas.box(x, y + offset * (h - 7), w, 7, GREEN)
        canvas.box(x + offset * (w - 7), y, 7, h, GREEN)


def paint(canvas: Canvas, speller: Speller, *, locked: bool) -> None:
    ink = colour_of(speller.settings.text_colour)
    if scene := speller.scene:
        _paint_selection(canvas, speller, scene, ink)
    elif speller.stage == "warning":
        canvas.text(_("Seizure warning"), MIDDLE, 770, 72, ORANGE, align="center", bold=True)
        canvas.text(_(WARNING), 120, 680, 36, ink, wrap=1360)
        canvas.text(_(KEYS[speller.stage]), MIDDLE, 110, 40, ORANGE, align="center", fit=1200)
        return
    elif speller.stage == "checking":
        _paint_contact(canvas, speller, ink)
    elif speller.stage == "review":
        _paint_review(canvas, speller, ink)
    elif speller.stage != "done":
        canvas.text(_("Learning your responses..."), MIDDLE, 450, 56, ink, align="center")
    cannot_type = speller.stage == "review" and not speller.profiles.present
    keys = KEYS.get("failed" if cannot_type else speller.stage, "")
    canvas.text(_(keys), LEFT, 28, 22, ink, fit=780)
    if notice := _(speller.notice):
        canvas.text(notice, MIDDLE, 876, 28, ORANGE, align="center", fit=RIGHT - LEFT)
    if not speller.presenter.lights:  # a count that changed would be one more flashing thing
        colour = ink if locked else ORANGE
        canvas.text(_timing(speller, locked=locked), RIGHT, 28, 22, colour, align="right", fit=530)


def _timing(speller: Speller, *, locked: bool) -> str:
    refresh = decimal(speller.timing.refresh, 1)
    pace = _("{rate} Hz screen").format(rate=refresh) if locked else _("Not locked to the screen")
    if not speller.frames:
        return pace
    late = ngettext("{late} of {count} frame late", "{late} of {count} frames late", speller.frames)
    return f"{pace}; {late.format(late=speller.late_frames, count=speller.frames)}"


def _paint_selection(canvas: Canvas, speller: Speller, scene: SelectionScreen, ink: Colour) -> None:
    paint_scene(canvas, scene, speller.presenter.lights, speller.settings)
    if speller.calibrating:
        canvas.text(_instruction(scene), LEFT + 20, TEXT_Y, 48, ink, fit=1250)
        left = len(speller.calibrating.schedule.left)
        to_go = ngettext("{count} to go", "{count} to go", left).format(count=left)
        canvas.text(to_go, RIGHT, TEXT_Y, 32, ink, align="right")
    else:
        paint_text(canvas, scene.keyboard, speller.settings)
    if speller.paused or speller.resting:
        state = _("Paused") if speller.paused else _("Resting")
        canvas.text(state, 930, 28, 30, SKY, align="center", bold=True, fit=170)


def _instruction(scene: SelectionScreen) -> str:
    if scene.target in (NONE, BACK, None):
        return _("Rest your eyes here, and look at no box.")
    if not scene.grid:
        place = next(i for i, box in enumerate(scene.boxes) if scene.target in tuple(box))
        return _(LOOK_AT_BOX[place])
    label = _label(scene.keyboard, str(scene.target))
    if scene.target in scene.boxes:
        return _("Look at “{key}” while it flickers.").format(key=label)
    return _("Look at {key}, and count its flashes.").format(key=label)


def _paint_contact(canvas: Canvas, speller: Speller, ink: Colour) -> None:
    canvas.text(_("Check the electrodes"), MIDDLE, 770, 60, ink, align="center", bold=True)
    draw_head(canvas, MIDDLE, 500, 180, speller.contact)
    canvas.text(_(remedy(speller.contact)), MIDDLE, 270, 30, ink, align="center", fit=RIGHT - LEFT)
    if speller.contact and {*speller.contact} <= {*MUSE_CHANNELS}:
        advice = _("A Muse types better with a switch: coopbci spell --mode scan")
        canvas.text(advice, MIDDLE, 195, 38, ORANGE, align="center", fit=RIGHT - LEFT)
    if speller.profiles.present:
        following = _("Typing starts with Enter.")
    else:
        following = _("Calibration starts with Enter.")
    advice = _("Sit still, about an arm's length away.")
    canvas.text(f"{advice} {following}", MIDDLE, 110, 34, ink, align="center", fit=RIGHT - LEFT)


def _paint_review(canvas: Canvas, speller: Speller, ink: Colour) -> None:
    if speller.failure:
        canvas.text(_("Calibration failed"), MIDDLE, 770, 60, RED, align="center", bold=True)
        canvas.text(_(speller.failure), 200, 650, 36, ink, wrap=1200)
        return
    profiles = speller.profiles.present
    width = (RIGHT - LEFT) / len(profiles)
    for index, profile in enumerate(profiles):
        x = LEFT + index * width
        if isinstance(profile, P300Profile):
            title, figure = "P300", _("AUC {auc} on unseen flashes (guessing: 0.50)")
            figure = figure.format(auc=decimal(profile.auc, 2))
            _paint_waves(canvas, profile, x, width - 40, ink)
        else:
            title, figure = _("Flicker"), _("{share:.0%} right on unseen trials")
            figure = figure.format(share=1 - (profile.error or 0))
            _paint_levels(canvas, profile, x, width - 40, ink)
        colour = VERDICT_COLOURS[profile.verdict]
        canvas.text(f"{title}: {_(VERDICT_WORDS[profile.verdict])}", x, 815, 56, colour, bold=True)
        canvas.text(figure, x, 750, 30, ink, fit=width - 40)
        canvas.text(" ".join(map(_, profile.advice)), x, 715, 28, ink, wrap=width - 40)


def _paint_legend(canvas: Canvas, left: float, attended: str, other: str) -> float:
    """Return where the legend ends."""
    for words, colour in ((attended, ORANGE), (other, SKY)):
        left += canvas.text(words, left, 520, 26, colour, bold=True)[0] + 30
    return left


def _paint_waves(
    canvas: Canvas, profile: P300Profile, left: float, width: float, ink: Colour
) -> None:
    """Draw the mean responses at the electrodes where they differ most."""
    target, other = np.asarray(profile.target_wave), np.asarray(profile.other_wave)
    columns = sorted(np.argsort(-(target - other).std(axis=0))[:MAX_WAVES])
    top = float(np.ceil(np.abs(np.vstack([target, other])[:, columns]).max() + 1e-9))
    scale = _("0 to 0.6 s, ±{height:g} µV").format(height=top)
    beside = _paint_legend(canvas, left, _("Meant key"), _("Other keys"))
    canvas.text(scale, beside, 520, 26, ink, fit=left + width - beside)
    for place, column in enumerate(columns):
        x, y = left + place % 2 * width / 2, 385 - place // 2 * 215
        times = x + EPOCH_TIMES / EPOCH_TIMES[-1] * (width / 2 - 30)
        canvas.box(x, y - 100, width / 2 - 30, 200, SHADE)
        canvas.box(x, y, width / 2 - 30, 1.5, (*ink[:3], 110))
        for wave, colour in ((other, SKY), (target, ORANGE)):
            canvas.line(np.column_stack([times, y + 95 * wave[:, column] / top]), 4, colour)
        canvas.text(profile.channels[column], x + 10, y + 78, 26, ink, fit=200)


def _paint_levels(
    canvas: Canvas, profile: SsvepProfile, left: float, width: float, ink: Colour
) -> None:
    """Draw how strongly the EEG has each rate, with its box watched and not."""
    heights = np.exp([profile.levels.watched, profile.levels.ignored])
    _paint_legend(canvas, left, _("Looking at the box"), _("Looking elsewhere"))
    for index, hertz in enumerate(profile.hertz):
        x = left + (index + 0.5) * width / len(profile.hertz)
        for row, colour in enumerate((ORANGE, SKY)):
            canvas.box(
                x - 74 + 78 * row, 130, 70, 340 * heights[row, index] / heights.max(), colour
            )
        canvas.text(f"{decimal(hertz, 1)} Hz", x, 100, 28, ink, align="center")
