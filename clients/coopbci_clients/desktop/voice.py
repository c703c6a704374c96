"""Speech, from a process of its own.

A speech engine wants the main thread, and can hang or crash.
"""

import contextlib
import os
import queue
import re
import shutil
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from coopbci.language import ENGLISH, N_, _, current, name_of
from coopbci.system.processes import Closing, kill, spawn

START_SECONDS = 15.0
LONGEST_SECONDS = 60.0  # of one text
WAITING_TEXTS = 3
"""Beyond these the oldest is dropped: a cue that is spoken late is worse than none."""

INSTALL = {
    "darwin": N_("Put /usr/bin, which holds `say`, on the PATH."),
    "win32": N_("Add one in Settings, Time & language, Speech."),
}
ADD_VOICE = {
    "darwin": N_("Add one in System Settings, Accessibility, Spoken Content."),
    "win32": INSTALL["win32"],
}
ON_LINUX = N_("On Debian or Ubuntu, install espeak-ng and alsa-utils.")
NO_ENGINE = N_("There is no voice to speak with.") + " " + INSTALL.get(sys.platform, ON_LINUX)
NO_SPEAKER = N_("There is no audio device to speak through. Connect a speaker or headphones.")
STOPPED = N_("The voice has stopped. Start the program again to get it back.")

MAC_VOICES = ("Samantha", "Anna", "Mónica")
"""These go first, since a Mac lists joke voices among its own."""


class Voice(Closing):
    """Speaks texts one after another. `trouble` says why it cannot, and is empty if it can.

    Each text is spoken in the language that was current when it was given.
    """

    def __init__(self) -> None:
        self.trouble = ""
        self._languages: list[str] = []
        self._texts: deque[str] = deque(maxlen=WAITING_TEXTS)
        self._wakes: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._started = threading.Event()
        self._process = spawn(__name__)
        self._courier = threading.Thread(target=self._carry, daemon=True)
        self._courier.start()
        if not self._started.wait(START_SECONDS):
            self.trouble = NO_ENGINE

    @property
    def foreign(self) -> str:
        """Says so if the current language has no voice, and the system's usual one stands in."""
        code = current()
        if self.trouble or code == ENGLISH or _base(code) in self._languages:
            return ""
        lack = _("There is no voice for {language}, so the words will sound foreign.")
        return f"{lack.format(language=name_of(code))} {_(ADD_VOICE.get(sys.platform, ON_LINUX))}"

    def say(self, text: str) -> None:
        """Return at once. With no voice, nothing happens."""
        if not self.trouble and (words := " ".join(text.split())):
            self._texts.append(f"{_base(current())} {words}")
            self._wakes.put(True)

    def close(self) -> None:
        self._wakes.put(False)
        self._process.kill()
        self._courier.join()
        kill(self._process)

    def _carry(self) -> None:
        """The process answers with a line when it is ready for a text: empty, or its trouble.

        After the first such line, it lists the languages for which it has a voice.
        """
        texts, answers = self._process.stdin, self._process.stdout
        assert texts
        assert answers
        self.trouble = (answers.readline().decode() or NO_ENGINE).strip()
        if not self.trouble:
            self._languages = answers.readline().decode().split()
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


def _base(tag: str) -> str:
    """Return the language of a tag such as de-DE or es_MX."""
    return re.split("[-_]", tag.lower())[0]


class Speaker(NamedTuple):
    """`voices` names one for each language. `speak` takes a text and a voice, or "" for the usual.

    It returns when the text has been spoken.
    """

    voices: dict[str, str]
    speak: Callable[[str, str], object]


def _speaker(system: str) -> Speaker:
    return _mac_speaker() if system == "darwin" else _engine_speaker(system)


def _mac_speaker() -> Speaker:
    """It uses `say`, because an engine of pyttsx3 2.99 speaks only once on macOS."""
    listed = subprocess.run(["say", "-v", "?"], stdin=subprocess.DEVNULL, capture_output=True)
    rows = re.findall(r"^(.+?) +([a-z]{2,3})[-_]\w+ +#", listed.stdout.decode(), re.MULTILINE)
    voices: dict[str, str] = {}
    for name, code in sorted(rows, key=lambda row: not row[0].startswith(MAC_VOICES)):
        voices.setdefault(code, name)
    if (own := _base(os.environ.get("LANG", ""))) in voices:
        voices[own] = ""  # the voice that the Mac's owner chose

    def speak(text: str, voice: str) -> None:
        subprocess.run(["say", "-v", voice] if voice else ["say"], input=text.encode(), check=True)

    return Speaker(voices, speak)


def _engine_speaker(system: str) -> Speaker:
    """An engine of pyttsx3 2.99 speaks only once on Windows.

    After its first run it begins each text too early, and then stops it as its loop ends.
    """
    import pyttsx3

    engine, spoken = pyttsx3.Engine(), threading.Event()
    engine.connect("finished-utterance", lambda **_details: spoken.set())
    usual = chosen = ""
    voices: dict[str, str] = {}
    with contextlib.suppress(Exception):  # a list that cannot be read leaves the usual voice
        usual = engine.getProperty("voice")
        for one in sorted(engine.getProperty("voices"), key=lambda one: one.id != usual):
            for tag in one.languages:
                voices.setdefault(_base(tag), "" if one.id == usual else one.id)

    def speak(text: str, voice: str) -> None:
        nonlocal engine, chosen
        spoken.clear()
        if voice != chosen:
            engine.setProperty("voice", voice or usual)
            chosen = voice
        engine.say(text)
        engine.runAndWait()
        if system == "win32":
            engine, chosen = pyttsx3.Engine(), ""
        else:
            spoken.wait(LONGEST_SECONDS)  # with espeak, runAndWait does not wait

    return Speaker(voices, speak)


def _serve() -> None:
    answers = os.dup(1)
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        for stream in (1, 2):  # engines chatter, and a crash is reported as trouble
            os.dup2(nowhere.fileno(), stream)
    if trouble := _speaker_trouble():
        os.write(answers, f"{trouble}\n".encode())
        return
    voices, speak = _speaker(sys.platform)
    os.write(answers, f"\n{' '.join(voices)}\n".encode())
    for line in sys.stdin.buffer:
        code, text = line.decode().strip().split(" ", 1)
        speak(text, voices.get(code, ""))
        os.write(answers, b"\n")


if __name__ == "__main__":
    _serve()
