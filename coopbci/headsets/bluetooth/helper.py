"""The process that talks to the Bluetooth adapter: one scan, and a task for each headband.

It connects only to the addresses that its owner names. Every wait has a limit, and none is shared,
so a headband that is silent, slow or gone holds up no other.
"""

import asyncio
import contextlib
import logging
import random
from collections.abc import AsyncIterator, Awaitable, Callable
from time import monotonic, time

import msgspec
from bleak import BleakClient, BleakScanner
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError

from coopbci.headsets.bluetooth import protocol
from coopbci.headsets.bluetooth.protocol import (
    CONTROL,
    Headband,
    LinkState,
    Model,
    Notification,
    RadioState,
    Reply,
    Report,
    Request,
)
from coopbci.headsets.device_process import Owner

TICK_SECONDS = 0.05
REPORT_SECONDS = 1.0
SCAN_SECONDS = 4.0  # and then it starts again, which is how a radio that was switched off shows
SIGHT_SECONDS = 10.0  # after its last advertisement, a headband is out of sight
TURN_SECONDS = 2.0  # adapters connect best one at a time, but nobody waits longer for a turn
CONNECT_SECONDS = 12.0
COMMAND_SECONDS = 5.0  # to subscribe and start, or to get an answer
GOODBYE_SECONDS = 1.5  # for each of the halt and the disconnection
SILENT_SECONDS = 3.0  # a link can die without any error
KEEP_ALIVE_SECONDS = 10.0
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 0.25, 4.0
MAX_HEADBANDS = 128

RADIO_STATES = {
    "NO_BLUETOOTH": RadioState.ABSENT,
    "NO_BLE_CENTRAL_ROLE": RadioState.ABSENT,
    "POWERED_OFF": RadioState.OFF,
    "DENIED_BY_USER": RadioState.DENIED,
    "DENIED_BY_SYSTEM": RadioState.DENIED,
    "DENIED_BY_UNKNOWN": RadioState.DENIED,
    "org.freedesktop.DBus.Error.ServiceUnknown": RadioState.ABSENT,  # BlueZ is not installed
    "org.freedesktop.DBus.Error.NameHasNoOwner": RadioState.ABSENT,
    "org.freedesktop.DBus.Error.TimedOut": RadioState.ABSENT,  # it has no adapter to start for
    "org.freedesktop.systemd1.NoSuchUnit": RadioState.ABSENT,
    "org.freedesktop.DBus.Error.AccessDenied": RadioState.DENIED,
    "org.bluez.Error.NotReady": RadioState.OFF,
}

logger = logging.getLogger(__spec__.name)


def radio_state(error: Exception) -> RadioState:
    """Say what an error at the start of a scan means."""
    if isinstance(error, BleakBluetoothNotAvailableError):
        return RADIO_STATES.get(error.reason.name, RadioState.FAILED)
    if isinstance(error, BleakDBusError):
        return RADIO_STATES.get(error.dbus_error, RadioState.FAILED)
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):  # there is no D-Bus
        return RadioState.ABSENT
    return RadioState.DENIED if isinstance(error, PermissionError) else RadioState.FAILED


class Adapter:
    """The one scan, which runs while anybody needs it, and the headbands that it has seen."""

    def __init__(self, owner: Owner[Request]) -> None:
        self.state = RadioState.STARTING
        self.headbands: dict[str, Headband] = {}
        self._owner = owner
        self._sightings: dict[str, tuple[BLEDevice, float]] = {}
        self._searches = 0
        self._turn = asyncio.Lock()

    def report(self) -> Report:
        for address, headband in self.headbands.items():
            headband.in_sight = bool(self._in_sight(address))
        return Report(self.state, list(self.headbands.values()))

    async def scan(self) -> None:
        while True:
            if not self._scan_needed():
                await asyncio.sleep(TICK_SECONDS)
                continue
            try:
                async with BleakScanner(self._see):
                    self._change_to(RadioState.WORKING)
                    end = monotonic() + SCAN_SECONDS
                    while self._scan_needed() and monotonic() < end:
                        await asyncio.sleep(TICK_SECONDS)
            except Exception as error:  # each platform's backend has exceptions of its own
                self._change_to(radio_state(error), type(error).__name__)
                await asyncio.sleep(REPORT_SECONDS)

    async def find(self, address: str) -> BLEDevice | None:
        """Wait through one scan for a headband to advertise. Each sighting serves one attempt."""
        self._searches += 1
        try:
            end = monotonic() + SCAN_SECONDS
            while not self._in_sight(address) and monotonic() < end:
                await asyncio.sleep(TICK_SECONDS)
        finally:
            self._searches -= 1
        return self._sightings.pop(address)[0] if self._in_sight(address) else None

    @contextlib.asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        async with contextlib.AsyncExitStack() as held:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(TURN_SECONDS):
                    await held.enter_async_context(self._turn)
            yield

    def _scan_needed(self) -> bool:
        request = self._owner.request
        return self._searches > 0 or bool(request and request.scan)

    def _in_sight(self, address: str) -> bool:
        sighting = self._sightings.get(address)
        return sighting is not None and monotonic() - sighting[1] < SIGHT_SECONDS

    def _see(self, device: BLEDevice, advertisement: AdvertisementData) -> None:
        name, address = advertisement.local_name or device.name or "", device.address
        if protocol.is_muse(name) and len(self.headbands) < MAX_HEADBANDS:
            self.headbands.setdefault(address, Headband(name, address))
        if address in self.headbands:
            self._sightings[address] = device, monotonic()

    def _change_to(self, state: RadioState, cause: str = "") -> None:
        if state != self.state:
            logger.info("Bluetooth is %s %s", state, cause)
        self.state = state


class Connection:
    """One connection to a headband, over which commands go and answers come."""

    def __init__(self, client: BleakClient, headband: Headband, *, aux: bool) -> None:
        self.client, self._headband = client, headband
        offered = {one.uuid for service in client.services for one in service.characteristics}
        self.model = protocol.model_of(headband.name, offered, aux=aux)
        self._parser = protocol.ReplyParser()
        self._replies: list[Reply] = []

    async def send(self, command: str) -> None:
        await self.client.write_gatt_char(CONTROL, protocol.framed(command), response=False)

    async def ask(self, command: str, answers: Callable[[Reply], bool]) -> Reply:
        async with asyncio.timeout(COMMAND_SECONDS):
            await self.send(command)
            while not (found := list(filter(answers, self._replies))):
                await asyncio.sleep(TICK_SECONDS)
        return found[-1]

    def hear(self, _: BleakGATTCharacteristic, piece: bytearray) -> None:
        for reply in self._parser.feed(bytes(piece)):
            self._replies = [*self._replies[-8:], reply]
            if reply.percent is not None:
                self._headband.battery = min(max(reply.percent / 100, 0.0), 1.0)


class Link:
    """The work for one address: to keep its EEG coming, or to ask once for its battery."""

    def __init__(self, adapter: Adapter, owner: Owner[Request], address: str) -> None:
        self._adapter, self._owner, self._address = adapter, owner, address
        self._heard = 0.0
        self._streamed = False

    async def stream(self) -> None:
        """Connect, and connect again for ever, waiting longer after each failure."""
        pause = FIRST_RETRY_SECONDS
        try:
            while True:
                self._streamed = False
                await self._attempt(self._stream)
                pause = FIRST_RETRY_SECONDS if self._streamed else 2 * pause
                pause = min(pause, LAST_RETRY_SECONDS)
                await asyncio.sleep(pause)
        finally:
            self._tell(None)

    async def ask_battery(self) -> None:
        async def ask(connection: Connection) -> None:
            await connection.ask(protocol.STATUS, lambda reply: reply.percent is not None)

        try:
            await self._attempt(ask)
        finally:
            self._tell(None)

    async def _attempt(self, work: Callable[[Connection], Awaitable[None]]) -> None:
        if not (device := await self._adapter.find(self._address)):
            self._tell(LinkState.SEARCHING)
            return
        headband = self._adapter.headbands[self._address]
        if headband.link not in (LinkState.REFUSED, LinkState.SILENT):  # their advice still holds
            self._tell(LinkState.CONNECTING)
        client = BleakClient(device, timeout=CONNECT_SECONDS)
        try:
            async with self._adapter.turn(), asyncio.timeout(CONNECT_SECONDS + GOODBYE_SECONDS):
                await client.connect()
            aux = self._address in (self._owner.request or Request()).aux
            connection = Connection(client, headband, aux=aux)
            headband.model = connection.model.name if connection.model else ""
            async with asyncio.timeout(COMMAND_SECONDS):
                await client.start_notify(CONTROL, connection.hear)
            await work(connection)
            self._tell(LinkState.SEARCHING if self._streamed else LinkState.SILENT)
        except Exception as error:  # each platform's backend has exceptions of its own
            logger.info("A connection to a headband failed: %s", type(error).__name__)
            self._tell(LinkState.SEARCHING if self._streamed else LinkState.REFUSED)
        finally:
            await _briefly(client.disconnect())

    async def _stream(self, connection: Connection) -> None:
        if not (model := connection.model):
            version = await connection.ask(protocol.VERSION, lambda reply: bool(reply.program))
            if version.program == "bootloader":  # where a classic can be stuck, with no EEG
                await _briefly(connection.send(protocol.REBOOT))
            return
        try:
            async with asyncio.timeout(COMMAND_SECONDS):
                await self._start(connection, model)
            self._heard = reminded = monotonic()
            while connection.client.is_connected and monotonic() - self._heard < SILENT_SECONDS:
                if model.keep_alive and monotonic() - reminded > KEEP_ALIVE_SECONDS:
                    reminded = monotonic()
                    await _briefly(connection.send(protocol.KEEP_ALIVE))
                await asyncio.sleep(2 * TICK_SECONDS)
        finally:
            await _briefly(connection.send(protocol.HALT))

    async def _start(self, connection: Connection, model: Model) -> None:
        number = random.getrandbits(32)  # unlike those of a helper before this one too

        def pass_on(sender: BleakGATTCharacteristic, data: bytearray) -> None:
            if sender.uuid in model.eeg:
                self._heard, self._streamed = monotonic(), True
                self._tell(LinkState.STREAMING)
            self._owner.send(Notification(self._address, number, time(), sender.uuid, bytes(data)))

        for uuid in model.eeg:
            await connection.client.start_notify(uuid, pass_on)
        for uuid in model.others:  # some Athenas offer one that cannot notify
            await _briefly(connection.client.start_notify(uuid, pass_on))
        for command, seconds in model.start:
            await connection.send(command)
            await asyncio.sleep(seconds)

    def _tell(self, state: LinkState | None) -> None:
        if headband := self._adapter.headbands.get(self._address):
            headband.link = state


async def _briefly(step: Awaitable[None]) -> None:
    """Do something whose failure changes nothing, such as a goodbye on a link that is dead."""
    with contextlib.suppress(Exception):
        await asyncio.wait_for(step, GOODBYE_SECONDS)


class Links:
    """Keeps one task for each address that the owner wants, and none for any other."""

    def __init__(self, adapter: Adapter, owner: Owner[Request]) -> None:
        self._adapter, self._owner = adapter, owner
        self._streams: dict[str, asyncio.Task[None]] = {}
        self._questions: dict[str, asyncio.Task[None]] = {}
        self._asked: set[str] = set()

    def follow(self, request: Request) -> None:
        for tasks, wanted in (self._streams, request.stream), (self._questions, request.batteries):
            for address, task in list(tasks.items()):
                if task.done():
                    del tasks[address]
                elif address not in wanted and not task.cancelling():
                    task.cancel()
        for address in request.stream - self._streams.keys() - self._questions.keys():
            link = Link(self._adapter, self._owner, address)
            self._streams[address] = asyncio.create_task(link.stream())
        self._asked &= request.batteries
        unasked = request.batteries - self._asked - request.stream - self._streams.keys()
        if unasked and not self._questions:  # one at a time, to leave the adapter to the players
            self._asked.add(address := min(unasked))
            link = Link(self._adapter, self._owner, address)
            self._questions[address] = asyncio.create_task(link.ask_battery())

    async def close(self) -> None:
        self.follow(Request())
        tasks = [*self._streams.values(), *self._questions.values()]
        await asyncio.gather(*tasks, return_exceptions=True)


async def serve(owner: Owner[Request]) -> None:
    adapter = Adapter(owner)
    links, scanning = Links(adapter, owner), asyncio.create_task(adapter.scan())
    told, told_at = b"", 0.0
    while not owner.gone.is_set():
        links.follow(owner.request or Request())
        report = adapter.report()
        if (news := msgspec.json.encode(report)) != told or monotonic() - told_at > REPORT_SECONDS:
            told, told_at = news, monotonic()
            owner.send(report)
        await asyncio.sleep(TICK_SECONDS)
    scanning.cancel()
    await links.close()
    owner.leave()


if __name__ == "__main__":
    asyncio.run(serve(Owner("bluetooth", Request)))
