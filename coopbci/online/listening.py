"""Decisions from a live source, for a script."""

import time
import warnings
from collections.abc import Generator
from dataclasses import replace

from coopbci.decoding.decoders import GameProfile, decoder_for
from coopbci.decoding.profile import BaseProfile, mismatch
from coopbci.eeg import Contact, Decision
from coopbci.errors import InputError
from coopbci.headsets.urls import open_source
from coopbci.online.pipeline import FORGET_SECONDS

POLL_SECONDS = 0.005
PATIENCE_SECONDS = 10.0  # of silence, before a script's author is told why nothing comes


def listen(source: str, profile: GameProfile) -> Generator[Decision, None, None]:
    """Yield each decision on the EEG of the URL `source`, until that ends or the loop is left.

    When the headset falls silent, one decision says "unknown", so that no focus stays standing.
    """
    if not isinstance(source, str) or not isinstance(profile, BaseProfile):
        raise InputError(
            'listen takes a URL and a profile, as in listen("sim://", load_profile("ada.json")).'
        )
    decoder, last, warn_at = decoder_for(profile), None, time.monotonic() + PATIENCE_SECONDS
    with open_source(source) as headset:
        while True:
            if (chunk := headset.read()) is not None:
                if reason := mismatch(profile, chunk.rate, chunk.channels):
                    raise InputError(reason)
                samples = chunk.filled(FORGET_SECONDS).pick(profile.channels).samples
                for last in decoder.push(samples):
                    yield last
                warn_at = time.monotonic() + PATIENCE_SECONDS
                continue
            if (status := headset.status()).ended:
                return
            if not status.live and last and last.state != "unknown":
                off = (Contact.OFF,) * len(last.contact)
                yield (last := replace(last, state="unknown", score=0.0, held=False, contact=off))
            if time.monotonic() > warn_at:
                warn_at = float("inf")
                warnings.warn(f"No EEG comes from {source}. {status.advice}", stacklevel=2)
            time.sleep(POLL_SECONDS)
