"""`coopbci replay`"""

import math
import time
from pathlib import Path
from typing import Annotated

import typer

from coopbci.analysis.records import SessionRecord, load_one
from coopbci.analysis.replay import Playback
from coopbci.analysis.verifying import COMPLETENESS, verify
from coopbci.errors import InputError
from coopbci.game.events import Ended
from coopbci.language import _
from coopbci.settings.session import DisplaySettings
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.display import Display, open_display
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import JsonFlag, messages, say, show, show_json
from coopbci_clients.cli.ui import QUIT_KEYS, open_ui

FRAME_SECONDS = 1 / 60
LINGER_SECONDS = 5.0  # for which a window or a page shows the result
SKIPS = {"left": -10.0, "right": 10.0}
FACTORS = {"up": 2.0, "down": 0.5}
VERDICTS = {True: "agree", False: "DIFFER", None: "not checked"}


def command(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="One session, and any remote players' folders."),
    ],
    speed: Annotated[float, typer.Option(metavar="X", help="A multiple of real time.")] = 1.0,
    headless: options.Headless = False,
    web: Annotated[str, typer.Option(metavar="HOST:PORT", help="Show it in a browser too.")] = "",
    check: Annotated[
        bool,
        typer.Option(
            "--verify",
            help="Show nothing. Check that the record is whole, that the events give the recorded "
            "path, and the EEG the recorded decisions.",
        ),
    ] = False,
    language: Language = None,
    as_json: JsonFlag = False,
) -> None:
    """Play a recorded match again. Space pauses; the arrows skip and change the speed; Q quits."""
    use_language(language)
    if not 0 < speed < math.inf:
        raise InputError(f"--speed must be a number above 0, not {speed:g}.")
    if as_json and not check:
        raise InputError("--json prints the result of --verify. Give both, or use: coopbci report")
    record, notes = load_one(folders)
    if check:
        _verify(record, notes, as_json=as_json)
        return
    playback = Playback(record.session)
    for note in record.session.notes:
        say(f"Note: {note}")
    with (
        open_ui(headless=headless) as ui,
        open_display(DisplaySettings(sound=False, web=web), ui) as display,
    ):
        if playback.stored.as_recorded:
            display.banner = _as_recorded(record.session.result)
        _play(playback, display, speed)
    if record.session.result is None and playback.t == playback.end:
        say("The record was cut off here.")


def _as_recorded(result: Ended | None) -> str:
    if result is None or result.score is None:
        return _("Shown as it was recorded.")
    return _("Shown as it was recorded. The final score was {points:.0f}.").format(
        points=result.score
    )


def _play(playback: Playback, display: Display, speed: float) -> None:
    linger = LINGER_SECONDS if display.window or display.site else 0.0
    display.update(playback.seek(playback.start))
    paused, before = False, time.monotonic()
    moved = before
    for _turn in until_interrupted():
        now, keys = time.monotonic(), display.ui.keys()
        t, before = playback.t + (0.0 if paused else (now - before) * speed), now
        for key in keys:
            paused ^= key in ("space", "p")
            speed *= FACTORS.get(key, 1.0)
            t += SKIPS.get(key, 0.0)
        if paused or playback.t < playback.end:
            moved = now
        display.update(playback.seek(t))
        display.hints = {
            _("Replay paused") if paused else _("Replay at {speed:g}×").format(speed=speed): "",
            "Space": _("go on") if paused else _("pause"),
            "← →": _("skip"),
            "↑ ↓": _("speed"),
            "Q": _("quit"),
        }
        display.draw()
        if QUIT_KEYS.intersection(keys) or now - moved > linger:
            break
        time.sleep(FRAME_SECONDS)


def _verify(record: SessionRecord, notes: list[str], *, as_json: bool) -> None:
    with messages.status("Playing and decoding again..."):
        checks = verify(record)
    made = [check.agrees for check in checks if check.agrees is not None]
    verified = bool(made) and all(made)
    if as_json:
        show_json({"verified": verified, "checks": checks, "notes": notes})
    else:
        for check in checks:
            verdict = "INCOMPLETE" if check.what == COMPLETENESS else VERDICTS[check.agrees]
            show(f"{verdict:<12} {check.what}: {check.detail}")
        for note in notes:
            say(f"Note: {note}")
    if not verified:
        raise typer.Exit(1)
