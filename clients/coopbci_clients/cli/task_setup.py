"""What `ask` and `drive` do before they record: give notice of it, and find the headset."""

import math
import time
from collections.abc import Callable, Container, Sequence
from contextlib import closing
from urllib.parse import urlsplit

from msgspec.structs import replace

from coopbci.headsets.bluetooth.source import MUSE
from coopbci.headsets.discovery import usual_urls
from coopbci.language import _, ngettext
from coopbci.settings.session import (
    DEFAULT_SOURCE,
    HeadsetSettings,
    PlayerSettings,
    ProgramSettings,
    RecordingSettings,
)
from coopbci.settings.tasks import TaskProgramSettings
from coopbci_clients.cli.hosting.asking import Step, ask
from coopbci_clients.cli.hosting.headsets import HeadsetsStep
from coopbci_clients.cli.hosting.steps import NoticeStep
from coopbci_clients.cli.output import say
from coopbci_clients.cli.ui import Ui, scripted
from coopbci_clients.desktop.tasks.program import Program
from coopbci_clients.view.dialog import Dialog, DialogRow

NOTICE_SECONDS = 5.0  # for which the notice stands where nobody may be there to press Enter


class ProgramNotice(NoticeStep):
    """The game's notice, for one wearer, with a row on what the program itself gives away."""

    def __init__(self, settings: ProgramSettings, own_row: DialogRow) -> None:
        super().__init__(settings.recording)
        self._name, self._own_row = settings.name, own_row

    def dialog(self) -> Dialog:
        dialog = super().dialog()
        kept, eeg, *others = dialog.rows
        kept = replace(
            kept, note=_("They are kept under this name: {name}").format(name=self._name)
        )
        if not self.recording.raw_eeg:
            eeg = replace(eeg, note=_("It is used while the program runs, and then forgotten."))
        return replace(
            dialog,
            text=_("Tell the wearer, and go on if they agree. This is not a medical device."),
            rows=(kept, eeg, self._own_row, *others),
        )


class OneHeadset(HeadsetsStep):
    """The game's search for headsets, with one seat."""

    def __init__(self, settings: HeadsetSettings) -> None:
        super().__init__(settings, [PlayerSettings()], keyboard=False)

    @property
    def source(self) -> str:
        return self.players[0].source

    def dialog(self) -> Dialog:
        title = _("Go on if this is the right headset") if self.source else _("Put the headband on")
        return replace(super().dialog(), title=title)


class AutoEnter:
    """Presses Enter in a step once it is `due`, unless somebody has pressed a key before."""

    def __init__(
        self, step: Step, due: Callable[[], bool], warning: Callable[[], str] = str
    ) -> None:
        self.attended = False
        self._step, self._due, self._warning = step, due, warning

    @property
    def done(self) -> bool:
        return self._step.done

    def take(self, keys: Sequence[str], typed: str) -> None:
        self.attended |= bool(keys)
        self._step.take(["enter"] if not self.attended and self._due() else keys, typed)

    def dialog(self) -> Dialog:
        dialog = self._step.dialog()
        if self.attended or not (warning := self._warning()):
            return dialog
        return replace(dialog, advice=warning, keys={"Space": _("wait"), **dialog.keys})


def timed(notice: ProgramNotice) -> AutoEnter:
    """Return the notice as a step that goes on by itself if nobody is at the window."""
    until = time.monotonic() + NOTICE_SECONDS

    def warning() -> str:
        left = max(math.ceil(until - time.monotonic()), 1)
        words = ngettext(
            "This goes on by itself in {count} second.",
            "This goes on by itself in {count} seconds.",
            left,
        )
        return words.format(count=left)

    return AutoEnter(notice, lambda: time.monotonic() >= until, warning)


class Setup:
    """Asks in the window, or raises Quit. `tend` is called in a loop, and paces it.

    A script, or a run with a saved profile, may have nobody at the window. Until a key shows that
    somebody is there, each screen therefore goes on by itself.
    """

    def __init__(
        self, settings: TaskProgramSettings, program: Program, ui: Ui, tend: Callable[[], object]
    ) -> None:
        self._settings, self._program, self._ui, self._tend = settings, program, ui, tend
        self._attended = not (scripted() or settings.profile)

    def give_notice(self) -> RecordingSettings:
        """Return what was agreed to."""
        say(_("The window says what is recorded."))
        notice = ProgramNotice(self._settings, self._program.notice_row())
        self._ask(timed(notice))
        return notice.recording

    def find_headset(self) -> str:
        """Return its URL. Left alone, it takes only one at the usual place, and no neighbour's."""
        places = places_to_search(self._settings.headsets, self._program.ports_sent_to())
        with closing(OneHeadset(places)) as step:
            say(_("Looking for a headset. The window says what to do."))

            def at_usual_place() -> bool:
                step.take_stream_at(DEFAULT_SOURCE)  # a neighbour's may have been heard first
                return step.source.partition("?")[0] == DEFAULT_SOURCE

            self._ask(AutoEnter(step, at_usual_place))
            return step.source

    def _ask(self, step: AutoEnter) -> None:
        step.attended = self._attended
        self._attended = ask(step, self._ui, self._tend).attended


def places_to_search(
    headsets: HeadsetSettings, ports_sent_to: Container[int | None]
) -> HeadsetSettings:
    """Leave out a usual port that the program sends to, since its receiver needs that."""
    free = [url for url in usual_urls() if urlsplit(url).port not in ports_sent_to]
    if headsets.search or free == usual_urls():
        return headsets
    return replace(headsets, search=(*free, MUSE))
