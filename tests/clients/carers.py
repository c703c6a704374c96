"""Somebody at the window of `ask` or `drive`, with a real keyboard and mouse."""

import contextlib
import itertools
import json
import os
import shutil
import subprocess
import time

import pytest
from PIL import ImageGrab

from coopbci.hosting.machine import SEEING_SECONDS
from coopbci_clients.desktop import style
from tests.support import running_cli, wait_for

BUTTON_ROW = 664  # of the screen's pixels: it crosses the buttons of every footer
MIN_GAP = 4  # pixels between two buttons


class Carer:
    """Presses keys in the window, and reads what the program says in the terminal."""

    def __init__(self, process):
        self.process, self.heard, self._last_key = process, "", ""

    def until(self, *starts):
        for line in self.process.stderr:
            self.heard += line
            if any(words in line for words in starts):
                return line.strip()
        pytest.fail(f"the program ended before it said {starts}:\n{self.heard}")

    def press(self, key, *starts):
        if key == self._last_key:
            time.sleep(SEEING_SECONDS)  # or it would be taken for a slip
        self._last_key = key
        subprocess.run(["xdotool", "mousemove", "300", "300", "key", key], check=True)
        return self.until(*starts) if starts else ""

    def screenshot(self):
        return ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).convert("RGB")

    def buttons(self):
        """Return how far across the screen each button of the footer is, as the eye finds it."""
        picture = self.screenshot()
        row = [picture.getpixel((x, BUTTON_ROW)) for x in range(picture.width)]
        found, x = [], 0
        for empty, pixels in itertools.groupby(row, style.BACKGROUND.__eq__):
            run = list(pixels)
            if not empty and run[:MIN_GAP] == [style.LINE] * MIN_GAP:
                found.append(x + len(run) // 2)
            x += len(run)
        return found

    def sees(self, count):
        """Wait for a footer of `count` buttons, and return them."""
        return wait_for(lambda: len(found := self.buttons()) == count and found, f"{count} buttons")

    def click(self, number, count, *starts):
        """Click the footer's button of this `number`, from 1, once there are `count` of them."""
        self.click_at(self.sees(count)[number - 1], BUTTON_ROW)
        return self.until(*starts) if starts else ""

    def click_at(self, x, y):
        time.sleep(SEEING_SECONDS)  # as long as it takes a person to see what they click on
        subprocess.run(["xdotool", "mousemove", str(x), str(y), "click", "1"], check=True)

    def calibrate(self):
        self.until("Enter calibrate")
        assert "It works well" in self.press("Return", "It works", "It does not work")
        self.until("Enter accept")
        self.press("Return", "Ready")

    def result(self):
        self.heard += self.process.stderr.read()
        assert self.process.wait() == 0, self.heard
        assert "Traceback" not in self.heard
        return json.loads(self.process.stdout.read())


@contextlib.contextmanager
def carers(folder):
    """Yield a function that starts a command in `folder`, as a script or from a terminal."""
    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")

    def start(*arguments, terminal=False):
        options = {"stderr": subprocess.PIPE, "cwd": folder}
        if terminal:
            for end in (ends := os.openpty()):
                stack.callback(os.close, end)
            options["stdin"] = ends[1]
        return Carer(stack.enter_context(running_cli(*arguments, "--json", **options)))

    with contextlib.ExitStack() as stack:
        yield start
