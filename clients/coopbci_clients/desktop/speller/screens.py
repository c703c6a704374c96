"""Paint each stage of a speller session."""

from typing import TYPE_CHECKING

import numpy as np

from coopbci.assist.speller.narrowing import BACK
from coopbci.assist.speller.presenter import Scene
from coopbci.assist.speller.session import Speller
from coopbci.decoding.markers import NONE
from coopbci.decoding.p300.epochs import EPOCH_TIMES
from coopbci.decoding.p300.profile import P300Profile
from coopbci.decoding.ssvep.profile import SsvepProfile
from coopbci_clients.desktop.palette import GREEN, ORANGE, RED, SKY, Colour, colour_of
from coopbci_clients.desktop.speller.grid import LEFT, SHADE, TEXT_Y, paint_scene, paint_text

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

WARNING = (
    "This program shows flashing and flickering patterns. They can trigger seizures in people with "
    "photosensitive epilepsy, even in someone who has never had one.\n\n"
    "Do not go on if the person at the screen, or anyone who can see it, has had a seizure or has "
    "epilepsy in the family, unless a doctor agrees.\n\n"
    "Stop at once on any dizziness, twitching, confusion or change in vision. Someone must stay "
    "within reach of the keyboard: Space stops the flashing, and Esc closes the window."
)
KEYS = {
    "warning": "Y: I understand, and accept     Esc: leave",
    "checking": "Enter: begin     Esc: leave",
    "calibrating": "Space: pause     Esc: leave",
    "review": "Enter: type     R: calibrate again     Esc: leave",
    "failed": "R: calibrate again     Esc: leave",
    "typing": "Space: pause     S: speak     R: calibrate again     Esc: leave",
}
VERDICT_COLOURS = {"good": GREEN, "fair": ORANGE, "poor": RED}
MOST_ELECTRODES, MOST_WAVES = 32, 4
MIDDLE, RIGHT = 800, 1550


def paint(canvas: "Canvas", speller: Speller, *, locked: bool) -> None:
    ink = colour_of(speller.settings.text_colour)
    if scene := speller.scene:
        _paint_selection(canvas, speller, scene, ink)
    elif speller.stage == "warning":
        canvas.text("Seizure warning", MIDDLE, 770, 72, ORANGE, align="center", bold=True)
        canvas.text(WARNING, 200, 670, 36, ink, wrap=1200)
        canvas.text(KEYS["warning"], MIDDLE, 110, 40, ORANGE, align="center")
        return
    elif speller.stage == "checking":
        _paint_contact(canvas, speller, ink)
    elif speller.stage == "review":
        _paint_review(canvas, speller, ink)
    elif speller.stage != "done":
        canvas.text("Learning your responses...", MIDDLE, 450, 56, ink, align="center")
    cannot_type = speller.stage == "review" and not speller.profiles.present
    canvas.text(KEYS.get("failed" if cannot_type else speller.stage, ""), LEFT, 28, 22, ink)
    if speller.notice:
        canvas.text(speller.notice, MIDDLE, 876, 28, ORANGE, align="center", fit=RIGHT - LEFT)
    if not speller.presenter.lights:  # a count that changed would be one more flashing thing
        tally, rhythm = speller.tally, speller.rhythm
        pace = f"{rhythm.refresh:.1f} Hz screen" if locked else "Not locked to the screen"
        late = f"; {tally.late_frames} of {tally.frames} frames late" if tally.frames else ""
        canvas.text(pace + late, RIGHT, 28, 22, ink if locked else ORANGE, align="right")


def _paint_selection(canvas: "Canvas", speller: Speller, scene: Scene, ink: Colour) -> None:
    paint_scene(canvas, scene, speller.presenter.lights, speller.settings)
    if speller.stage == "calibrating":
        canvas.text(_instruction(scene), LEFT + 20, TEXT_Y, 48, ink, fit=1250)
        canvas.text(f"{len(speller.lesson)} to go", RIGHT, TEXT_Y, 32, ink, align="right")
    else:
        paint_text(canvas, scene.keyboard, speller.settings)
    if speller.paused or speller.resting:
        state = "Paused" if speller.paused else "Resting"
        canvas.text(state, 930, 28, 30, SKY, align="center", bold=True)


def _instruction(scene: Scene) -> str:
    if scene.target in (NONE, BACK, None):
        return "Rest your eyes here, and look at no box."
    if not scene.grid:
        place = next(i for i, box in enumerate(scene.boxes) if scene.target in tuple(box))
        return f"Look at the dot in the {('left', 'middle', 'right')[place]} box."
    label = scene.keyboard.label(str(scene.target))
    if scene.target in scene.boxes:
        return f"Look at “{label}” while it flickers."
    return f"Look at {label}, and count its flashes."


def _paint_contact(canvas: "Canvas", speller: Speller, ink: Colour) -> None:
    canvas.text("Check the electrodes", MIDDLE, 770, 60, ink, align="center", bold=True)
    # With many electrodes, those that need attention come first.
    shown = sorted(speller.contact.items(), key=lambda pair: pair[1].usable)[:MOST_ELECTRODES]
    for index, (name, contact) in enumerate(sorted(shown)):
        row, column = divmod(index, 8)
        x = MIDDLE + 180 * (column - (min(len(shown), 8) - 1) / 2)
        y = 620 - 130 * row
        canvas.circle(x, y, 24, GREEN if contact.usable else RED)
        canvas.text(f"{name} {contact}", x, y - 52, 26, ink, align="center", fit=170)
    following = "Typing" if speller.profiles.present else "Calibration"
    advice = f"Sit still, about an arm's length away. {following} starts with Enter."
    canvas.text(advice, MIDDLE, 110, 34, ink, align="center")


def _paint_review(canvas: "Canvas", speller: Speller, ink: Colour) -> None:
    if speller.failure:
        canvas.text("Calibration failed", MIDDLE, 770, 60, RED, align="center", bold=True)
        canvas.text(speller.failure, 200, 650, 36, ink, wrap=1200)
        return
    profiles = speller.profiles.present
    width = (RIGHT - LEFT) / len(profiles)
    for index, profile in enumerate(profiles):
        x = LEFT + index * width
        if isinstance(profile, P300Profile):
            title, figure = "P300", f"AUC {profile.auc:.2f} on unseen flashes (guessing: 0.50)"
            _paint_waves(canvas, profile, x, width - 40, ink)
        else:
            title, figure = "Flicker", f"{1 - (profile.error or 0):.0%} right on unseen trials"
            _paint_levels(canvas, profile, x, width - 40, ink)
        colour = VERDICT_COLOURS[profile.verdict]
        canvas.text(f"{title}: {profile.verdict}", x, 815, 56, colour, bold=True)
        canvas.text(figure, x, 750, 30, ink)
        canvas.text(" ".join(profile.advice), x, 715, 28, ink, wrap=width - 40)


def _paint_waves(
    canvas: "Canvas", profile: P300Profile, left: float, width: float, ink: Colour
) -> None:
    """Draw the mean responses at the electrodes where they differ most."""
    target, other = np.asarray(profile.target_wave), np.asarray(profile.other_wave)
    columns = sorted(np.argsort(-(target - other).std(axis=0))[:MOST_WAVES])
    top = float(np.ceil(np.abs(np.vstack([target, other])[:, columns]).max() + 1e-9))
    canvas.text("Meant key", left, 520, 26, ORANGE, bold=True)
    canvas.text("Other keys", left + 180, 520, 26, SKY, bold=True)
    canvas.text(f"0 to 0.6 s, ±{top:g} µV", left + 370, 520, 26, ink)
    for place, column in enumerate(columns):
        x, y = left + place % 2 * width / 2, 385 - place // 2 * 215
        times = x + EPOCH_TIMES / EPOCH_TIMES[-1] * (width / 2 - 30)
        canvas.box(x, y - 100, width / 2 - 30, 200, SHADE)
        canvas.box(x, y, width / 2 - 30, 1.5, (*ink[:3], 110))
        for wave, colour in ((other, SKY), (target, ORANGE)):
            canvas.line(np.column_stack([times, y + 95 * wave[:, column] / top]), 4, colour)
        canvas.text(profile.channels[column], x + 10, y + 78, 26, ink, fit=200)


def _paint_levels(
    canvas: "Canvas", profile: SsvepProfile, left: float, width: float, ink: Colour
) -> None:
    """Draw how strongly the EEG has each rate, with its box watched and not."""
    heights = np.exp([profile.levels.watched, profile.levels.ignored])
    canvas.text("Looking at the box", left, 520, 26, ORANGE, bold=True)
    canvas.text("Looking elsewhere", left + 310, 520, 26, SKY, bold=True)
    for index, hertz in enumerate(profile.hertz):
        x = left + (index + 0.5) * width / len(profile.hertz)
        for row, colour in enumerate((ORANGE, SKY)):
            canvas.box(
                x - 74 + 78 * row, 130, 70, 340 * heights[row, index] / heights.max(), colour
            )
        canvas.text(f"{hertz:.1f} Hz", x, 100, 28, ink, align="center")
