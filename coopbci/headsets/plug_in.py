"""Another package's headset, held so that its faults cost only its own signal."""

import logging
import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.headsets.source import Source, Status
from coopbci.language import N_, Text
from coopbci.system import plugins

T = TypeVar("T")
ADDRESS = re.compile(r"\d+(\.\d+){3}|([0-9a-f]*:){2,}[0-9a-f]+", re.IGNORECASE)  # IP or MAC

logger = logging.getLogger(__name__)


class PlugInSource(Source):
    """Opens the headset `name`. While that fails, it is silent and its advice says why.

    A node reads many players in one loop, which an exception would end for all of them.
    """

    def __init__(self, name: str, url: str) -> None:
        opener, package = plugins.load("headset", name), plugins.package_of("headset", name)
        self._remedy = N_("Check the headset, or repair {package}.").format(package=package)
        with plugins.guarded(f"Cannot open {url}", self._remedy):
            source = opener(url)
            if not isinstance(source, Source):
                raise TypeError("its entry point does not give a coopbci.extending.Source")
            self._source, self._fileno = source, source.fileno()
        self.url, self.simulated = source.url or url, source.simulated
        self._trouble = ""
        self._has_failed = False

    def read(self) -> Recording | None:
        return self._attempt(self._read)

    def status(self) -> Status:
        status = self._attempt(self._status)
        if status is None or self._trouble:
            status = Status(live=False, advice=self._trouble)
        # An error from the plug-in's own libraries may name the device, and spectators see advice.
        advice, hidden = ADDRESS.subn("…", status.advice)
        return replace(status, advice=advice, details=status.advice) if hidden else status

    def accept_newcomer(self) -> None:
        self._attempt(self._source.accept_newcomer)

    def fileno(self) -> int | None:
        return self._fileno

    def cue(self, label: str) -> None:
        self._attempt(lambda: self._source.cue(label))

    def close(self) -> None:
        self._attempt(self._source.close)

    def _read(self) -> Recording | None:
        chunk: object = self._source.read()
        if chunk is None:
            return None
        if not isinstance(chunk, Recording):
            raise TypeError("its read() does not give a coopbci.Recording")
        self._trouble = ""
        # We round samples in place and store them later, and the plug-in may reuse its array.
        return replace(chunk, samples=chunk.samples.copy())

    def _status(self) -> Status:
        status: object = self._source.status()
        if not isinstance(status, Status):
            raise TypeError("its status() does not give a coopbci.extending.Status")
        return status

    def _attempt(self, call: Callable[[], T]) -> T | None:
        try:
            with plugins.guarded(N_("The headset's plug-in failed"), self._remedy, " "):
                return call()
        except InputError as error:
            if not self._has_failed:
                logger.warning("A headset's plug-in failed, and its signal is left out")
            said, self._has_failed = error.message, True
            self._trouble = said if isinstance(said, Text) else " ".join(str(error).split())
            return None
