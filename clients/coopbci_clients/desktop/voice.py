"""Speech, from a process of its own.

A speech engine wants the main thread, and can hang or crash.
"""

import contextlib
import os
import queue
import shutil
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable

from coopbci.processes import Closing, kill, spawn

START_SECONDS = 15.0
LONGEST_SECONDS = 60.0  # of one text
WAITING_TEXTS = 3
"""Beyond these the oldest is dropped: a cue that is spoken late is worse than none."""

NO_ENGINE = "There is no voice to speak with. " + {
    "darwin": "Put /usr/bin, which holds `say`, on the PATH.",
    "win32": "Add one in Settings, Time & language, Speech.",
}.get(sys.platform, "On Debian or Ubuntu, install espeak-ng and alsa-utils.")
NO_SPEAKER = "There is no audio device to speak through. Connect a speaker or headphones."
STOPPED = "The voice has stopped. Start the program again to get it back."


class Voice(Closing):
    """Speaks texts one after another. `trouble` says why it cannot, and is empty if it can."""

    def __init__(self) -> None:
        self.trouble = ""
        self._texts: deque[str] = deque(maxlen=WAITING_TEXTS)
        self._wakes: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._started = threading.Event()
        self._process = spawn(__name__)
        self._courier = threading.Thread(target=self._carry, daemon=True)
        self._courier.start()
        if not self._started.wait(START_SECONDS):
            self.trouble = NO_ENGINE

    def say(self, text: str) -> None:
        """Return at once. With no voice, nothing happens."""
        if not self.trouble and (words := " ".join(text.split())):
            self._texts.append(words)
            self._wakes.put(True)

    def close(self) -> None:
        self._wakes.put(False)
        self._process.kill()
        self._courier.join()
        kill(self._process)

    def _carry(self) -> None:
        """The process answers with a line when it is ready for a text: empty, or its trouble."""
        texts, answers = self._process.stdin, self._process.stdout
        assert texts
        assert answers
        self.trouble = (answers.readline().decode() or NO_ENGINE).strip()
        self._started.set()
        while not self.trouble and self._wakes.get():
            if self._texts:
                with contextlib.suppress(OSError):
                    texts.write(self._texts.popleft().encode(errors="replace") + b"\n")
                    texts.flush()
                self.trouble = (answers.readline().decode() or STOPPED).strip()


def _speaker_trouble() -> str:
    """On Linux pyttsx3 plays through aplay, and takes no notice when that fails."""
    if sys.platform == "darwin" and not shutil.which("say"):
        return NO_ENGINE
    if not sys.platform.startswith("linux"):
        return ""
    if not shutil.which("aplay"):
        return NO_ENGINE
    opened = subprocess.run(["aplay", "-q", "-t", "raw", os.devnull], stdin=subprocess.DEVNULL)
    return NO_SPEAKER if opened.returncode else ""


def _speaker(system: str) -> Callable[[str], object]:
    """Return a function that speaks a text, and returns when it has been spoken.

    An engine of pyttsx3 2.99 speaks only once on macOS and Windows: after its first run it begins
    each text too early, and then stops it as its loop ends.
    """
    if system == "darwin":
        return lambda text: subprocess.run(["say"], input=text.encode(), check=True)
    import pyttsx3

    engine, spoken = pyttsx3.Engine(), threading.Event()
    engine.connect("finished-utterance", lambda **_: spoken.set())

    def speak(text: str) -> None:
        nonlocal engine
        spoken.clear()
        engine.say(text)
        engine.runAndWait()
        if system == "win32":
            engine = pyttsx3.Engine()
        else:
            spoken.wait(LONGEST_SECONDS)  # with espeak, runAndWait does not wait

    return speak


def _serve() -> None:
    answers = os.dup(1)
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        for stream in (1, 2):  # engines chatter, and a crash is reported as trouble
            os.dup2(nowhere.fileno(), stream)
    if trouble := _speaker_trouble():
        os.write(answers, f"{trouble}\n".encode())
        return
    speak = _speaker(sys.platform)
    os.write(answers, b"\n")
    for line in sys.stdin.buffer:
        speak(line.decode().strip())
        os.write(answers, b"\n")


if __name__ == "__main__":
    _serve()
