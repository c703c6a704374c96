"""Send samples as a phone would, for the demo."""

from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.udp_client import UDPClient

from coopbci.eeg import Array

SAMPLES_PER_BUNDLE = 24


def send_eeg(client: UDPClient, samples: Array) -> None:
    """Send (n, channels) in µV as bundles of `/muse/eeg` messages."""
    for start in range(0, len(samples), SAMPLES_PER_BUNDLE):
        bundle = OscBundleBuilder(IMMEDIATELY)
        for row in samples[start : start + SAMPLES_PER_BUNDLE].tolist():
            message = OscMessageBuilder("/muse/eeg")
            for value in row:
                message.add_arg(value, "f")
            bundle.add_content(message.build())
        client.send(bundle.build())
