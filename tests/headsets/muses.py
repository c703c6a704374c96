"""Emulated Muse headbands: the packets of each model, and what it does on each command."""

import json
import struct

import numpy as np


def uuid(number):
    return f"273e{number:04x}-4c4d-454d-96be-f03bac821358"


CONTROL, BATTERY, ATHENA = uuid(1), uuid(0x0B), uuid(0x13)
EEG = [uuid(number) for number in (3, 4, 5, 6)]
CLASSIC_STEP, ATHENA_STEP = 0.48828125, 1450 / 16383
AUX_COUNT = 1234
OFFERED = {
    "2016": [1, 3, 4, 5, 6, 7, 9, 0x0A, 0x0B],
    "2": [1, 3, 4, 5, 6, 7, 9, 0x0A, 0x0B, 0x0F, 0x10, 0x11],
    "athena": [1, 0x13, 0x14],
    "bootloader": [1],
}


def classic_packet(counter, counts):
    return struct.pack(">H", counter % 2**16) + bytes.fromhex("".join(f"{n:03x}" for n in counts))


def athena_block(tag, number, payload):
    return bytes([tag, number % 256, 0, 0, 0]) + payload


def athena_eeg(number, counts, tag=0x11):
    bits = "".join(f"{count:014b}"[::-1] for count in counts)
    return athena_block(tag, number, int(bits[::-1], 2).to_bytes(28, "little"))


def athena_packet(counter, *blocks):
    body = b"".join(blocks)
    return struct.pack("<BH6x", 9 + len(body), counter % 2**16) + body


class Muse:
    """A headband. With no `subject`, TP9 counts the samples and AF7 holds its `mark`.

    Set `on`, `held` (by a phone), `mute` or `hangs` (when asked to connect) to give it a fault.
    """

    def __init__(self, name, model="2", *, battery=80, mark=0, subject=None, speed=1):
        self.name, self.model, self.battery, self.mark = name, model, battery, mark
        self.subject, self.speed = subject, speed
        self.on, self.held, self.mute, self.hangs, self.refuses = True, False, False, False, False
        self.connected, self.attempts, self.commands = False, [], []
        self.cannot_notify = []
        self.halt()

    @property
    def offered(self):
        return [uuid(number) for number in OFFERED[self.model]]

    def halt(self):
        self._began, self._starts, self._packets = None, 0, 0

    def obey(self, frame, now):
        """Return the pieces of its answer."""
        assert (frame[0], frame[-1:]) == (len(frame) - 1, b"\n")
        self.commands.append(command := frame[1:-1].decode())
        answer = {"rc": 0}
        if command == "h":
            self.halt()
        elif command == "s":
            answer = {"hn": self.name, "bp": self.battery, "rc": 0}
        elif command == "v1":
            answer = {"ap": "bootloader" if self.model == "bootloader" else "headset", "rc": 0}
        elif command == "*1":
            self.model = "2016"
        elif command == ("dc001" if self.model == "athena" else "d"):
            self._starts += 1
            if self._starts == (2 if self.model == "athena" else 1):
                self._began = now
        text = json.dumps(answer).encode()
        pieces = [text[at : at + 19] for at in range(0, len(text), 19)]
        return [(CONTROL, bytes([len(piece)]) + piece.ljust(19, b"}")) for piece in pieces]

    def due(self, now):
        """Return the notifications that it has to send by now."""
        found = []
        if self._began is not None and not self.mute:
            while self._packets * 12 < (now - self._began) * 256 * self.speed:
                found += self._next_twelve(self._packets)
                self._packets += 1
        return found

    def _next_twelve(self, counter):
        athena = self.model == "athena"
        if self.subject:
            step, middle = (ATHENA_STEP, 8192) if athena else (CLASSIC_STEP, 2048)
            counts = ((self.subject.emit(12) - 850) / step + middle).round().clip(0, 2 * middle - 1)
        else:
            counts = np.full((12, 4), 2048 + self.mark)
            counts[:, 0] = (12 * counter + np.arange(12)) % 4096
        counts = counts.astype(int)
        aux = ("p1041" if athena else "p20") in self.commands
        if aux:
            counts = np.column_stack([counts, np.full((12, 4), AUX_COUNT)])
        if athena:
            parts, tag = counts.reshape(-1, 16), 0x12 if aux else 0x11
            blocks = [athena_eeg(len(parts) * counter + n, x, tag) for n, x in enumerate(parts)]
            charge = athena_block(0x98, 0, struct.pack("<H18x", self.battery * 256))
            return [(ATHENA, athena_packet(counter, charge, *blocks))]
        order = (4, 3, 2, 0, 1) if aux else (3, 2, 0, 1)
        return [(uuid(3 + n), classic_packet(counter, counts[:, n])) for n in order]
