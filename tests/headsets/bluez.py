"""A stand-in for BlueZ and logind on a private D-Bus, for the real bleak to talk to."""

import asyncio
import contextlib
import os
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

CONFIG = """<busconfig><listen>unix:dir={}</listen><auth>EXTERNAL</auth><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
ADAPTER = "/org/bluez/hci0"
DEVICE, SERVICE, CHARACTERISTIC = (
    f"org.bluez.{name}1" for name in ("Device", "GattService", "GattCharacteristic")
)
MANAGER = "org.freedesktop.DBus.ObjectManager"
SIGNATURES = {bool: "b", str: "s", int: "n", list: "as", bytes: "ay"}


@contextlib.contextmanager
def private_bus():
    with tempfile.TemporaryDirectory() as folder:  # a socket's path has to be short
        (config := Path(folder, "bus.conf")).write_text(CONFIG.format(folder))
        command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={config}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
            try:
                yield daemon.stdout.readline().strip()
            finally:
                daemon.terminate()


def variants(properties):
    return {name: Variant(SIGNATURES[type(value)], value) for name, value in properties.items()}


class BlueZ:
    """One adapter, and the emulated headbands that were `add`ed. It runs in a thread of its own.

    `inhibitors` holds the far end of each lock against sleep that was asked for.
    """

    def __init__(self, address):
        self.powered, self.present, self.denied = True, True, False
        self.inhibitors = []
        self._address, self._muses, self._objects, self._notifying = address, {}, {}, set()
        self._scanners, self._known_power, self._errors = set(), True, []
        self._ready, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))

    def __enter__(self):
        self._thread.start()
        assert self._ready.wait(60)
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        for end in self.inhibitors:
            os.close(end)
        assert not self._errors

    def add(self, muse):
        muse.address = f"00:55:DA:B0:00:{len(self._muses):02X}"
        self._muses = {**self._muses, f"{ADAPTER}/dev_{muse.address.replace(':', '_')}": muse}
        return muse

    async def _serve(self):
        self._bus = await MessageBus(self._address, negotiate_unix_fd=True).connect()
        self._bus.add_message_handler(self._receive)
        for name in ("org.bluez", "org.freedesktop.login1"):
            await self._bus.request_name(name)
        self._ready.set()
        advertised = 0
        while not self._closing.is_set():
            if self.powered != self._known_power:
                self._known_power = self.powered
                self._changed(ADAPTER, "org.bluez.Adapter1", Powered=self.powered)
            now = time.monotonic()
            for path, muse in self._muses.items():
                self._tend(path, muse, now, advertise=now - advertised > 0.1)
            advertised = now if now - advertised > 0.1 else advertised
            await asyncio.sleep(0.02)
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    def _tend(self, path, muse, now, advertise):
        reachable = muse.on and not muse.held and self.powered
        if muse.connected and not reachable:
            self._disconnect(path)
        elif muse.connected:
            self._notify(path, muse.due(now))
        elif reachable and advertise and self._scanners:
            if path not in self._objects:
                names = {"Address": muse.address, "Alias": muse.name, "Name": muse.name}
                state = {"Connected": False, "ServicesResolved": False, "UUIDs": []}
                self._export(path, DEVICE, Adapter=ADAPTER, **names, **state)
            self._changed(path, DEVICE, RSSI=-60)

    def _receive(self, message):
        if message.message_type != MessageType.METHOD_CALL:
            return None
        if self.denied:
            return Message.new_error(message, "org.freedesktop.DBus.Error.AccessDenied", "No")
        try:
            handler = getattr(self, f"_on_{message.member}", lambda _: None)
            return handler(message) or Message.new_method_return(message)
        except Exception as error:
            self._errors.append(error)
            raise

    def _on_GetManagedObjects(self, message):
        adapter = {"org.bluez.Adapter1": {"Powered": self.powered, "Roles": ["central"]}}
        objects = {ADAPTER: adapter, **self._objects} if self.present else {}
        body = {
            path: {name: variants(values) for name, values in interfaces.items()}
            for path, interfaces in objects.items()
        }
        return Message.new_method_return(message, "a{oa{sa{sv}}}", [body])

    def _on_StartDiscovery(self, message):
        self._scanners.add(message.sender)

    def _on_StopDiscovery(self, message):
        self._scanners.discard(message.sender)

    def _on_Connect(self, message):
        path, muse = message.path, self._muses[message.path]
        muse.attempts.append(time.monotonic())
        if muse.hangs:
            return True  # handled, and never answered
        if muse.refuses or muse.held or not muse.on:
            return Message.new_error(message, "org.bluez.Error.Failed", "Connection refused")
        muse.connected, service = True, f"{path}/service000c"
        self._changed(path, DEVICE, Connected=True)
        self._export(service, SERVICE, UUID="0000fe8d-0000-1000-8000-00805f9b34fb", Device=path)
        for uuid in muse.offered:
            flags = ["notify", "write-without-response"]
            self._export(
                self._path_of(path, uuid), CHARACTERISTIC, UUID=uuid, Service=service, Flags=flags
            )
        self._changed(path, DEVICE, ServicesResolved=True)
        return None

    def _on_Disconnect(self, message):
        self._disconnect(message.path)

    def _on_StartNotify(self, message):
        muse = self._muses[message.path.partition("/service")[0]]
        if self._objects[message.path][CHARACTERISTIC]["UUID"] in muse.cannot_notify:
            return Message.new_error(message, "org.bluez.Error.NotSupported", "Not supported")
        self._notifying.add(message.path)
        return None

    def _on_WriteValue(self, message):
        path = message.path.partition("/service")[0]
        self._notify(path, self._muses[path].obey(bytes(message.body[0]), time.monotonic()))

    def _on_Inhibit(self, message):
        assert "sleep" in message.body[0]
        ours, theirs = os.pipe()
        self.inhibitors.append(ours)
        asyncio.get_running_loop().call_later(0.1, os.close, theirs)  # once it has been sent
        return Message.new_method_return(message, "h", [0], unix_fds=[theirs])

    def _disconnect(self, path):
        if (muse := self._muses[path]).connected:
            muse.connected = False
            muse.halt()
            self._changed(path, DEVICE, ServicesResolved=False, Connected=False)
            for child in sorted(self._objects, reverse=True):
                if child.startswith(f"{path}/"):
                    self._notifying.discard(child)
                    self._signal(
                        "/", MANAGER, "InterfacesRemoved", "oas", child, [*self._objects.pop(child)]
                    )

    def _path_of(self, path, uuid):
        return f"{path}/service000c/char01{uuid[6:8]}"

    def _notify(self, path, notifications):
        for uuid, data in notifications:
            if (place := self._path_of(path, uuid)) in self._notifying:
                self._changed(place, CHARACTERISTIC, Value=data)

    def _export(self, path, interface, **values):
        self._objects[path] = {interface: values}
        added = {interface: variants(values)}
        self._signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", path, added)

    def _changed(self, path, interface, **values):
        self._objects.get(path, {}).get(interface, {}).update(values)
        body = interface, variants(values), []
        self._signal(
            path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", *body
        )

    def _signal(self, path, interface, member, signature, *body):
        self._bus.send(Message.new_signal(path, interface, member, signature, list(body)))
