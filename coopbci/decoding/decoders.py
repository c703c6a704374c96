"""The one interface of whatever turns EEG into focus and relax for a game."""

from typing import Protocol

from numpy.typing import ArrayLike

from coopbci.decoding.focus.decoder import Decoder
from coopbci.decoding.focus.profile import Profile
from coopbci.decoding.tasks.decoder import TwoTaskDecoder
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Decision

GameProfile = Profile | TaskProfile


class GameDecoder(Protocol):
    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""

    def cue(self, state: str | None) -> None:
        """Say what the player is asked to do from now on. It never enters a decision."""


def decoder_for(profile: GameProfile) -> GameDecoder:
    """Return a decoder with no history. Raises InputError if the profile cannot play."""
    return Decoder(profile) if isinstance(profile, Profile) else TwoTaskDecoder(profile)
