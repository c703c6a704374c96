"""The one interface of whatever turns EEG into focus and relax for a game."""

from typing import Protocol

from numpy.typing import ArrayLike

from coopbci.decoding.focus.decoder import Decoder
from coopbci.decoding.focus.method import method_class
from coopbci.decoding.focus.profile import Profile
from coopbci.decoding.gestures import GestureDecoder, GestureProfile
from coopbci.decoding.profile import BaseProfile
from coopbci.decoding.tasks.decoder import TwoTaskDecoder
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Decision
from coopbci.messages import Calibration

GameProfile = Profile | TaskProfile | GestureProfile


class GameDecoder(Protocol):
    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""

    def cue(self, state: str | None) -> None:
        """Say what the player is asked to do from now on. The present cue enters no decision."""


def decoder_for(profile: GameProfile) -> GameDecoder:
    """Return a decoder with no history. Raises InputError if the profile cannot play."""
    if isinstance(profile, GestureProfile):
        return GestureDecoder(profile)
    return Decoder(profile) if isinstance(profile, Profile) else TwoTaskDecoder(profile)


def revision_of(profile: BaseProfile) -> int:
    """Return the revision of today's decoder for `profile`, which a journal keeps beside it."""
    if isinstance(profile, Profile):
        return method_class(profile.settings).revision
    if isinstance(profile, GestureProfile):
        return GestureDecoder.revision
    return TwoTaskDecoder.revision if isinstance(profile, TaskProfile) else 1


def calibration_of(profile: BaseProfile) -> Calibration:
    """Return what the server and the displays are told of a profile."""
    gesture = profile.settings.gesture if isinstance(profile, GestureProfile) else None
    return Calibration(
        verdict=profile.verdict, error=profile.error, itr=profile.itr, control=gesture or "brain"
    )
