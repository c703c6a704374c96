import os
import select
import socket
import sys

import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st
from pythonosc.osc_message import OscMessage

from coopbci.assist.driving import FLOOR, Car, Driver, why_wait
from coopbci.assist.outputs import LETTERS, Transmitter
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.errors import InputError
from coopbci.headsets.simulated.synthetic import TaskSubject
from coopbci.headsets.source import Status
from coopbci.settings.tasks import DRIVE_PRESETS, DriveSettings
from tests.support import free_port, wait_for
from tests.task_support import DIRECTIONS, doing, loose, task_profile

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


def commands(driver, samples):
    """Return the command after each quarter of a second."""
    return [driver.push(rows) or driver.command for rows in np.split(samples, len(samples) // 64)]


def test_each_task_gives_its_command_after_a_stop():
    driver, subject = (
        Driver(task_profile(DIRECTIONS), DRIVE_PRESETS["default"]),
        TaskSubject(DIRECTIONS, 1),
    )
    for task in DIRECTIONS:
        given = commands(driver, doing(subject, task, 6).samples)
        assert "stop" in given
        assert set(given[-8:]) == {task}


@pytest.mark.parametrize("bad", [loose(256), np.full((256, 4), np.nan), np.zeros((256, 4))])
def test_a_bad_signal_stops_within_half_a_second(bad):
    driver, subject = (
        Driver(task_profile(DIRECTIONS), DRIVE_PRESETS["default"]),
        TaskSubject(DIRECTIONS, 1),
    )
    assert commands(driver, doing(subject, "left", 4).samples)[-1] == "left"
    assert set(commands(driver, bad)[1:]) == {"stop"}
    assert "Bad signal" in driver.reason
    assert set(commands(driver, doing(subject, "left", 0.5).samples)) == {"stop"}


def test_a_change_of_mind_stops_the_car_before_the_memory_has_turned():
    tasks = ("stop", "forward")
    driver, subject = Driver(task_profile(tasks), DRIVE_PRESETS["baculi"]), TaskSubject(tasks, 1)
    assert commands(driver, doing(subject, "forward", 5).samples)[-1] == "forward"
    assert set(commands(driver, doing(subject, "stop", 4).samples)[6:]) == {"stop"}


@pytest.mark.parametrize("mode", ["tasks", "colours"])
def test_by_default_the_car_stands_while_the_wearer_rests(mode):
    """This person's rest has no rhythm of its own, and is only what all their tasks share."""
    settings, subject = DriveSettings(mode=mode), TaskSubject(DIRECTIONS)
    assert settings.prompts["stop"].startswith("Rest")
    blocks = {task: [] for task in settings.prompts}
    for task in [*blocks] * 4:
        blocks[task].append(doing(subject, task, 10).between(512, 2560))
    driver = Driver(fit_tasks(blocks, settings.decoder), settings)
    subject = TaskSubject(DIRECTIONS, 1)
    for task in DIRECTIONS:
        assert commands(driver, doing(subject, task, 6).samples)[-1] == task
        assert set(commands(driver, doing(subject, "stop", 12).samples)[8:]) == {"stop"}


def test_doubt_means_stop():
    driver = Driver(task_profile(DIRECTIONS, skill=0.0), DRIVE_PRESETS["default"])
    samples = doing(TaskSubject(DIRECTIONS, 1, skill=0), "forward", 20).samples
    assert set(commands(driver, samples)) == {"stop"}


@pytest.mark.parametrize(
    ("status", "words"),
    [
        ({"app": "NeuroSky", "attention": 15, "contact": (1.0,)}, ""),
        ({"app": "NeuroSky", "attention": 14, "contact": (1.0,)}, "Attention is 14"),
        ({"app": "NeuroSky", "attention": 80, "contact": (0.5,)}, "The headset reports poor"),
        ({"app": "NeuroSky"}, "Waiting"),
        ({"app": "Mind Monitor", "contact": (0.0, 1.0)}, ""),
    ],
)
def test_the_gate_applies_to_a_neurosky(status, words):
    reason = why_wait(Status(live=True, **status), 15)
    assert reason.startswith(words) if words else not reason


def test_the_car_obeys():
    car = Car()
    assert car.after("stop", 9) == car
    assert car.after("forward", 1).y > car.y > car.after("reverse", 1).y
    assert car.after("left", 2).after("forward", 1).x < car.x
    assert car.after("right", 2).after("forward", 1).x > car.x


@given(st.lists(st.tuples(st.sampled_from(list(LETTERS)), st.floats(0, 100))))
def test_the_car_stays_on_the_floor(moves):
    car = Car()
    for move in moves:
        car = car.after(*move)
        assert 0 < car.x < FLOOR[0]
        assert 0 < car.y < FLOOR[1]


def read_until(board, count):
    data = b""
    while len(data) < count:
        assert select.select([board], [], [], 60)[0]
        data += os.read(board, 1024)
    return data


@needs_pty
def test_a_serial_line_gets_changes_at_once_repeats_and_a_last_stop():
    board, port = os.openpty()
    with Transmitter([f"serial://{os.ttyname(port)}?baud=115200"], ["drive"]) as transmitter:
        for now, command in [(0, "forward"), (0.05, "forward"), (0.06, "left"), (0.17, "left")]:
            transmitter.drive(command, now)
    assert read_until(board, 12) == b"F\nL\nL\nS\nS\nS\n"
    os.close(board)
    os.close(port)


@needs_pty
def test_an_unplugged_board_is_reported_and_found_again(tmp_path):
    first, second = os.openpty(), os.openpty()
    (tmp_path / "board").symlink_to(os.ttyname(first[1]))
    with Transmitter([f"serial://{tmp_path / 'board'}"], ["drive"]) as transmitter:
        (tmp_path / "board").unlink()
        for end in first:
            os.close(end)
        for now in (0, 1):
            transmitter.drive("forward", now)
            assert "not reaching" in transmitter.trouble
        (tmp_path / "board").symlink_to(os.ttyname(second[1]))
        transmitter.drive("right", 2)
        assert (transmitter.trouble, read_until(second[0], 2)) == ("", b"R\n")
    for end in second:
        os.close(end)


@needs_pty
def test_a_slow_computer_is_no_fault_of_the_line_but_a_board_that_never_reads_is(monkeypatch):
    board, port = os.openpty()
    with Transmitter([f"serial://{os.ttyname(port)}"], ["drive"]) as transmitter:
        with monkeypatch.context() as patch:
            patch.setattr("serial.serialutil.Timeout.expired", lambda _: True)
            transmitter.drive("forward", 0)
        assert (transmitter.trouble, read_until(board, 2)) == ("", b"F\n")
        for now in range(1, 200_000):
            transmitter.drive("forward", now)
            if transmitter.trouble:
                break
        assert "not reaching" in transmitter.trouble
    os.close(board)
    os.close(port)


def test_osc_and_zeromq_carry_the_name_and_end_with_stop():
    port = free_port(socket.SOCK_STREAM)
    with socket.socket(type=socket.SOCK_DGRAM) as udp, zmq.Context() as context:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(60)
        urls = [f"osc://127.0.0.1:{udp.getsockname()[1]}", f"zmq://127.0.0.1:{port}"]
        with context.socket(zmq.SUB) as subscriber:
            with Transmitter(urls, ["drive"]) as transmitter:
                subscriber.subscribe(b"")
                subscriber.connect(f"tcp://127.0.0.1:{port}")
                clock = iter(range(10**6))
                wait_for(lambda: transmitter.drive("reverse", next(clock)) or subscriber.poll(50))
                assert subscriber.recv() == b"reverse"
                with pytest.raises(InputError, match="no other program"):
                    Transmitter(urls[1:], ["drive"])
            wait_for(lambda: subscriber.poll(50) and subscriber.recv() == b"stop")
        message = OscMessage(udp.recv(100))
        assert (message.address, message.params) == ("/coopbci/drive", ["reverse"])
        wait_for(lambda: OscMessage(udp.recv(100)).params == ["stop"])


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("arduino", "Use zmq://"),
        ("serial://", "Use zmq://"),
        ("serial://{}/absent", "Cannot open"),
        ("serial://{}/absent?baud=fast", "baud"),
        ("osc://127.0.0.1:port", "needs a host and a port"),
    ],
)
def test_a_wrong_output_is_explained(url, words, tmp_path):
    with pytest.raises(InputError, match=words):
        Transmitter([url.format(tmp_path)], ["drive"])
