"""`muse://` through the real bleak, against a stand-in for BlueZ with emulated headbands."""

import signal
import sys
from itertools import pairwise

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.errors import InputError
from coopbci.headsets.bluetooth import radio, source
from coopbci.headsets.bluetooth.protocol import ReplyParser, framed, is_muse
from coopbci.headsets.device_process import HelperStopped
from coopbci.language import in_language
from tests.headsets.muses import ATHENA_STEP, AUX_COUNT, CLASSIC_STEP, Muse, uuid
from tests.headsets.senders import advised, gather, joined
from tests.support import has_ended, running_cli, wait_for


@pytest.fixture(autouse=True)
def _brief_looks(monkeypatch):
    """The stand-in's headbands all advertise at once."""
    monkeypatch.setattr(source, "NAMED_SECONDS", 0.2)
    monkeypatch.setattr(source, "UNNAMED_SECONDS", 0.2)


def counts(recording, muse):
    if muse.model == "athena":
        return (recording.samples / ATHENA_STEP).round()
    return recording.samples / CLASSIC_STEP + 2048


def read_all(sources, until):
    """Return the chunks of each source, once `until` holds for them."""
    chunks = [[] for _ in sources]

    def enough():
        for one, theirs in zip(sources, chunks, strict=True):
            theirs += filter(None, [one.read()])
        return until(chunks)

    wait_for(enough)
    return chunks


def rows(chunks):
    return sum(len(chunk.samples) for chunk in chunks)


def test_four_models_stream_at_once_each_to_its_own_player(bluez, opened):
    muses = [
        bluez.add(Muse("Muse-0001", "2016", mark=1, battery=10)),
        bluez.add(Muse("Muse-0002", "2", mark=2, battery=20)),
        bluez.add(Muse("MuseS-0003", "2", mark=3, battery=30)),
        bluez.add(Muse("MuseS-000A", "athena", mark=4, battery=40)),
    ]
    neighbour = bluez.add(Muse("Muse-0005"))
    urls = ["muse://Muse-0001", "muse://muse-0002", "muse://0003", "muse://MuseS-000A"]
    sources = [opened(url) for url in urls]
    chunks = read_all(sources, lambda chunks: min(map(rows, chunks)) >= 128)
    for muse, one, theirs in zip(muses, sources, chunks, strict=True):
        got = counts(joined(theirs), muse)
        assert got[:, 0].tolist() == list(range(len(got)))
        assert (got[:, 1:] == 2048 + muse.mark).all()
        assert (one.url, one.status().battery) == (f"muse://{muse.name}", muse.battery / 100)
    assert [s.status().app for s in sources] == ["Muse 2016", "Muse 2", "Muse S", "Muse S Athena"]
    assert muses[0].commands == ["h", "p21", "s", "d"]
    sources[0].close()
    wait_for(lambda: not muses[0].connected)
    assert all(muse.connected for muse in muses[1:])
    for one in sources:
        one.close()
    assert [(muse.connected, muse.commands[-1]) for muse in muses] == [(False, "h")] * 4
    assert not neighbour.attempts


def test_headbands_that_hang_refuse_or_stay_silent_hold_up_no_other(bluez, opened):
    hanging, refusing, mute, good = (bluez.add(Muse(f"Muse-000{n}")) for n in range(4))
    hanging.hangs = refusing.refuses = mute.mute = True
    sources = [opened(f"muse://Muse-000{n}") for n in range(3)]
    read_all(sources, lambda _: hanging.attempts)
    sources.append(opened("muse://Muse-0003"))
    said = ["Connecting to Muse-0000", "does not connect", "sends no EEG", ""]

    def all_explained(chunks):
        advice = [one.status().advice for one in sources]
        return rows(chunks[3]) and all(map(str.__contains__, advice, said))

    got = joined(read_all(sources, all_explained)[3])
    assert counts(got, good)[:, 0].tolist() == list(range(len(got.samples)))
    assert (len(hanging.attempts), len(good.attempts)) == (1, 1)
    pauses = [later - earlier for earlier, later in pairwise(refusing.attempts)]
    assert all(pause >= 0.5 * 2**n for n, pause in enumerate(pauses[:4]))


def test_a_headband_that_drops_is_found_again_and_no_other_takes_its_place(bluez, opened):
    own = bluez.add(Muse("Muse-1A2B", mark=1))
    one = opened("muse://")
    gather(one, 12)
    assert one.url == "muse://Muse-1A2B"
    own.held = True
    twin = bluez.add(Muse("Muse-1A2B", mark=2))
    advised(one, "a phone or another computer")
    own.held = False
    got = joined(read_all([one], lambda c: c[0] and np.isfinite(c[0][-1].samples[-1, 0]))[0])
    marks = counts(got.filled(60), own)[:, 1]
    assert np.isnan(marks).sum() >= 0.9 * 256, "it was silent for a second"
    assert set(marks[np.isfinite(marks)]) == {2049}
    assert not twin.attempts


def test_where_it_is_not_clear_which_is_meant_none_is_taken(bluez, opened):
    muses = [
        bluez.add(Muse(name, mark=n)) for n, name in enumerate(["Muse-AA", "Muse-AA", "Muse-B"])
    ]
    bluez.add(Muse("Museum speaker"))
    bare, named, absent = opened("muse://"), opened("muse://Muse-AA"), opened("muse://Muse-CC")
    second = f"muse://Muse-AA?address={muses[1].address}"
    advised(named, second)
    assert muses[1].address not in named.status().advice
    advised(absent, "In sight: Muse-AA, Muse-AA, Muse-B.")
    assert not {"is", "the", "sight:"} & set(in_language(absent.status().advice, "de").split())
    named.close()
    advised(bare, "Several headbands are nearby, so none was taken")
    assert not any(muse.attempts for muse in muses)
    bare.close()
    assert counts(gather(opened(second), 1), muses[1])[0, 1] == 2049
    with pytest.raises(InputError, match="Two players would share"):
        opened("muse://muse-cc")


def test_an_athena_streams_though_its_second_characteristic_cannot_notify(bluez, opened):
    muse = bluez.add(Muse("MuseS-0B12", "athena"))
    muse.cannot_notify = [uuid(0x14)]
    gather(opened("muse://0B12"), 12)
    assert len(muse.attempts) == 1


def test_a_classic_that_is_stuck_in_its_bootloader_is_restarted(bluez, opened):
    muse = bluez.add(Muse("Muse-1A2B", "bootloader"))
    gather(opened("muse://1A2B"), 1)
    assert muse.commands[:2] == ["v1", "*1"]


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ({"present": False}, "no Bluetooth adapter"),
        ({"denied": True}, "no permission"),
        ({}, "No Muse is in sight"),
    ],
)
def test_each_fault_has_its_own_advice(bluez, opened, fault, said):
    vars(bluez).update(fault)
    advised(opened("muse://"), said)


def test_it_starts_once_bluetooth_is_switched_on(bluez, opened):
    bluez.powered = False
    bluez.add(Muse("Muse-1A2B"))
    advised(one := opened("muse://Muse-1A2B"), "Bluetooth is off")
    bluez.powered = True
    gather(one, 1)


def test_a_mac_that_refuses_or_aborts_gets_advice_for_a_mac(monkeypatch, opened):
    from bleak.exc import BleakBluetoothNotAvailableError as Unavailable
    from bleak.exc import BleakBluetoothNotAvailableReason as Reason

    from coopbci.headsets.bluetooth.helper import radio_state

    assert radio_state(Unavailable("", Reason.DENIED_BY_USER)) == "denied"
    starts = []

    def aborted(*_):
        starts.append(1)
        raise HelperStopped(-signal.SIGABRT)

    monkeypatch.setattr(radio, "helper_session", aborted)
    monkeypatch.setattr(sys, "platform", "darwin")
    advised(opened("muse://"), "Privacy & Security, Bluetooth")
    assert starts == [1]


def test_a_program_that_is_killed_still_lets_go_of_its_headband(bluez, tmp_path):
    muse = bluez.add(Muse("Muse-1A2B"))
    with running_cli("record", "--source", "muse://1A2B", "--out", tmp_path / "a.csv") as process:
        wait_for(lambda: "d" in muse.commands)
        (helper,) = psutil.Process(process.pid).children()
        process.kill()
        wait_for(lambda: not muse.connected)
        wait_for(lambda: has_ended(helper))


def test_commands_and_names_are_those_published():
    assert framed("h").hex() == "02680a"
    assert framed("dc001").hex() == "0664633030310a"
    names = ["Muse-1A2B", "MuseS-1A2B", "Museum", "MuseScore", "Amuse", "", "Muse-\x1b[2J"]
    assert list(filter(is_muse, names)) == names[:2]


@given(st.integers(1, 19), st.binary(max_size=20))
def test_answers_are_joined_however_they_are_cut(size, noise):
    text, parser = b'{"ap":"headset","rc":0}{"hn":"Muse-1A2B","bp":82.5,"rc":0}', ReplyParser()
    parser.feed(noise)
    pieces = [text[at : at + size] for at in range(0, len(text), size)]
    replies = [r for p in pieces for r in parser.feed(bytes([len(p)]) + p.ljust(19, b"}"))]
    assert [(r.program, r.percent) for r in replies] == [("headset", None), ("", 82.5)]


@pytest.mark.parametrize("model", ["2016", "athena"])
def test_aux_is_switched_on_and_read_on_request(bluez, opened, model):
    muse = bluez.add(Muse("Muse-0001", model, mark=5))
    got = gather(one := opened("muse://0001?aux=1"), 48)
    assert (got.channels[4:], one.url) == (("AUX",), "muse://Muse-0001?aux=1")
    assert counts(got, muse)[:48].tolist() == [[n, *[2053] * 3, AUX_COUNT] for n in range(48)]
