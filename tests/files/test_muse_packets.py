"""A Muse's Bluetooth packets: published vectors, real captures, losses and damage."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coopbci
from coopbci.files.formats.muse_packets import MuseParser
from tests.headsets.muses import (
    ATHENA,
    ATHENA_STEP,
    BATTERY,
    CLASSIC_STEP,
    EEG,
    athena_block,
    athena_eeg,
    athena_packet,
    classic_packet,
)

CAPTURES = {  # rows, the first and the last in µV, and the last charge in percent
    "data_p21": (15_532, [725.044, 725.044, 724.956, 724.956], [0, 18.232, 0, 28.942], 88.72),
    "test_eeg_quality": (13_350, [725.044] * 4, [745.932, 707.520, 717.698, 742.834], 35.43),
    "test_optics4": (
        28_436,
        [725.044, 724.956, 724.956, 725.044],
        [2.301, 2.39, 2.478, 2.301],
        64.73,
    ),
    "data_new_firmware": (
        7_088,
        [725.044, *[724.956] * 3],
        [1349.103, 121.077, 107.535, 875.505],
        84.42,
    ),
}


def parsed(notifications):
    """Return the table that these give, with NaN for what is lost."""
    parser, rows = MuseParser(), []
    found = [samples for one in notifications for samples in parser.feed(*one)]
    for lost, more in found + parser.flush():
        rows += [[np.nan] * 4] * lost + more
    return np.array(rows).reshape(-1, 4)


def lines_of(data, name):
    return (data / "wire" / "athena" / f"{name}.txt").read_text().splitlines()


def notifications_in(lines):
    return [(line.split("\t")[1], bytes.fromhex(line.split("\t")[2])) for line in lines]


def classic(first, moment, channel):
    return EEG[channel], classic_packet(first + moment, range(moment * 12, moment * 12 + 12))


def test_the_published_vectors_give_their_values():
    payload = bytes.fromhex("0001 5721C0524906 6AF231405899 8042FE2C779D")
    counts = [1394, 448, 1316, 2310, 1711, 561, 1029, 2201, 2052, 766, 711, 1949]
    table = parsed([(EEG[1], payload), (EEG[0], bytes.fromhex("0001" + "280380" * 6))])
    assert table[:, 0].tolist() == [-687.5, -562.5] * 6
    assert (table[:, 1] / CLASSIC_STEP + 2048).tolist() == counts
    block = bytes.fromhex("1100543801 002000F8FFFD7F929FE3E701728069615AA8ED717B4CDE99171E8687")
    assert (parsed([(ATHENA, athena_packet(0, block))]) / ATHENA_STEP).round().tolist() == [
        [8192, 8192, 8191, 8191],
        [8082, 8078, 8222, 8220],
        [8553, 8553, 7898, 7900],
        [7756, 7783, 8673, 8673],
    ]
    (parser := MuseParser()).feed(BATTERY, bytes.fromhex("014AB5B807400F7F001B") + bytes(10))
    assert parser.battery == pytest.approx(0.90859375)


@pytest.mark.parametrize("name", CAPTURES)
def test_a_real_capture_gives_its_known_values(data, name):
    rows, first, last, percent = CAPTURES[name]
    got = coopbci.read(data / "wire" / "athena" / f"{name}.txt")
    assert (got.samples.shape, got.rate, got.channels[0]) == ((rows, 4), 256, "TP9")
    assert got.samples[[0, -1]] == pytest.approx(np.array([first, last]), abs=0.01)
    assert not np.isnan(got.samples).any()
    restarts = [(23_220, 85)] if name == "test_optics4" else []
    assert [(gap.sample, round(gap.seconds)) for gap in got.gaps] == restarts
    parser = MuseParser()
    for notification in notifications_in(lines_of(data, name)[-100:]):
        parser.feed(*notification)
    assert parser.battery == pytest.approx(percent / 100, abs=1e-4)


@pytest.mark.parametrize("name", ["data_p21", "data_new_firmware"])
@pytest.mark.parametrize("count", [1, 7, 56, 300])
def test_lines_lost_from_a_capture_shift_nothing(data, tmp_path, name, count):
    lines = lines_of(data, name)[:500]
    (path := tmp_path / "cut.txt").write_text("\n".join(lines[:100] + lines[100 + count :]))
    whole, got = parsed(notifications_in(lines)), coopbci.read(path).filled(60).samples
    kept = ~np.isnan(got[:, 0])
    assert got.shape == whole.shape
    assert (got[kept] == whole[kept]).all()
    assert (~kept).sum() == len(parsed(notifications_in(lines[100 : 100 + count])))


@pytest.mark.parametrize("name", ["data_p21", "data_new_firmware"])
def test_a_real_packet_cut_at_any_byte_is_lost_and_one_changed_at_any_byte_is_survived(data, name):
    before, (uuid, packet), *after = notifications_in(lines_of(data, name)[20:24])
    without = parsed([before, *after])
    for at in range(len(packet)):
        np.testing.assert_array_equal(parsed([before, (uuid, packet[:at]), *after]), without)
        changed = packet[:at] + bytes([packet[at] ^ 0xFF]) + packet[at + 1 :]
        assert np.nanmax(parsed([before, (uuid, changed), *after])) <= 1450


@given(
    first=st.sampled_from([0, 65_530]),
    lost=st.sets(st.tuples(st.integers(1, 18), st.integers(0, 3))),
    delays=st.lists(st.sampled_from([0, 0, 0.5, 1.5, 9, 100]), min_size=80, max_size=80),
)
def test_classic_packets_that_are_lost_late_or_repeated_shift_nothing(first, lost, delays):
    places = [(moment, channel) for moment in range(20) for channel in range(4)]
    arrival = {place: place[0] + delay for place, delay in zip(places, delays, strict=True)}
    arrival[0, 0] = -1
    sent = sorted(set(places) - lost, key=arrival.get)
    table = parsed(classic(first, *place) for place in sent + sent[:5]) / CLASSIC_STEP + 2048
    assert len(table) == 240
    for moment, channel in places:
        values = table[moment * 12 : moment * 12 + 12, channel]
        if (moment, channel) in lost:
            assert np.isnan(values).all()
        elif arrival[moment, channel] - moment < 2 or not np.isnan(values).all():
            assert values.tolist() == list(range(moment * 12, moment * 12 + 12))


@given(
    first=st.sampled_from([0, 65_500]),
    sizes=st.lists(st.integers(1, 5), min_size=60, max_size=60),
    lost=st.sets(st.integers(1, 58), max_size=15),
    late=st.booleans(),
)
def test_athena_packets_that_are_lost_or_late_shift_nothing(first, sizes, lost, late):
    packets, expected = [], []
    for index, size in enumerate(sizes):
        numbers = range(len(expected) // 4, len(expected) // 4 + size)
        blocks = [athena_eeg(number + 200, [number] * 16) for number in numbers]
        motion = athena_block(0x47, index, bytes(36))
        packets.append((ATHENA, athena_packet(first + index, motion, *blocks)))
        expected += [np.nan if index in lost else number for number in numbers for _ in range(4)]
    sent = [packet for index, packet in enumerate(packets) if index not in lost]
    sent += [packets[index] for index in lost if late]
    np.testing.assert_array_equal((parsed(sent)[:, 3] / ATHENA_STEP).round(), expected)


def test_one_packet_from_long_ago_is_no_restart():
    sent = [classic(5000, moment, channel) for moment in range(4) for channel in range(4)]
    np.testing.assert_array_equal(parsed([*sent[:6], classic(9, 0, 0), *sent[6:]]), parsed(sent))


@given(st.lists(st.tuples(st.sampled_from([*EEG, ATHENA, BATTERY, ""]), st.binary(max_size=60))))
def test_any_bytes_give_rows_in_range_or_none(notifications):
    parser = MuseParser()
    for uuid, noise in notifications:
        for data in (noise, noise.ljust(20)[:20], athena_packet(len(noise), b"\x12" + noise)):
            for lost, rows in parser.feed(uuid, data):
                assert lost is None or lost >= 0
                assert not (np.abs(rows) > 1450).any()
    assert parser.battery is None or 0 <= parser.battery <= 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_packed_capture_of_a_classic_with_a_damaged_line_is_read(tmp_path, encoding):
    sent = [classic(0, moment, channel) for moment in range(3) for channel in range(4)]
    lines = [f"2025-01-01T10:00:00+00:00\t{uuid}\t{data.hex()}" for uuid, data in sent]
    lines[5] += "z"
    (path := tmp_path / "a.gz").write_bytes(gzip.compress("\r\n".join(lines).encode(encoding)))
    got = coopbci.read(path)
    assert np.isnan(got.samples).sum(axis=0).tolist() == [0, 12, 0, 0]
    assert got.notes == ("Lines that are not packets were left out: 1.",)
