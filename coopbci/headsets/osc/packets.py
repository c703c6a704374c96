"""OSC's envelopes: bundles, and the two ways of framing packets over TCP.

python-osc's own are not used. It waits for time tags that lie ahead, replaces those that lie
behind, drops addresses with no leading slash, and trusts every length that it is sent.
"""

import math
import struct

from pythonosc import slip

from coopbci.errors import PeerError

BUNDLE = b"#bundle\0"
MAX_PACKET_BYTES = 2**16
MAX_NESTING = 8
NTP_TO_UNIX_SECONDS = 2_208_988_800

_START = struct.Struct(">8xIII")  # the time tag, and the size of the first element
_LENGTH = struct.Struct(">I")


def unbundle(bundle: bytes, depth: int = 0) -> list[tuple[bytes, float]]:
    """Return each message in a bundle, with its time tag in Unix seconds, or NaN for "now"."""
    size = len(bundle)
    if size < 16 or size % 4 or depth == MAX_NESTING:
        raise PeerError("a bundle is cut short or nested too deeply")
    if size == 16:
        return []
    seconds, fraction, first_size = _START.unpack_from(bundle)
    stamp = seconds - NTP_TO_UNIX_SECONDS + fraction / 2**32 if seconds else math.nan
    if first_size == size - 20 and bundle[20:28] != BUNDLE:
        return [(bundle[20:], stamp)]  # as Mind Monitor sends every sample
    messages = []
    end = 16
    while end < size:
        start = end + 4
        end = start + _LENGTH.unpack_from(bundle, end)[0]
        if end > size or end % 4:
            raise PeerError("a bundle's element has an impossible size")
        element = bundle[start:end]
        if element.startswith(BUNDLE):
            messages += unbundle(element, depth + 1)
        else:
            messages.append((element, stamp))
    return messages


class Frames:
    """Cuts a TCP stream into packets: by length prefix as muse-io sends them, or by SLIP."""

    def __init__(self) -> None:
        self._waiting = b""
        self._slip: bool | None = None

    def feed(self, data: bytes) -> list[bytes]:
        """Return the packets that `data` completes. After a PeerError the stream is useless."""
        self._waiting += data
        if self._slip is None and data:
            self._slip = data[0] in slip.END + b"/#"  # a length that we accept starts with zero
        return self._slip_packets() if self._slip else self._prefixed_packets()

    def _prefixed_packets(self) -> list[bytes]:
        packets, start, waiting = [], 0, self._waiting
        while start + 4 <= len(waiting):
            (length,) = _LENGTH.unpack_from(waiting, start)
            if length > MAX_PACKET_BYTES:
                raise PeerError(f"a packet claims to have {length} bytes")
            if start + 4 + length > len(waiting):
                break
            packets.append(waiting[start + 4 : start + 4 + length])
            start += 4 + length
        self._waiting = waiting[start:]
        return packets

    def _slip_packets(self) -> list[bytes]:
        *frames, self._waiting = self._waiting.split(slip.END)
        if len(self._waiting) > 2 * MAX_PACKET_BYTES:
            raise PeerError("a packet never ends")
        try:
            return [slip.decode(frame) for frame in frames if frame]
        except slip.ProtocolError as error:
            raise PeerError("a packet is badly escaped") from error
