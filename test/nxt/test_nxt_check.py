import signal
import subprocess
import sys
import time

import pytest

from odometry_ros.cli import main
from odometry_ros.cli.nxt import check as nxt_check
from odometry_ros.drivers.nxt.emulator.firmware import Firmware
from odometry_ros.drivers.nxt.emulator.server import PtyServer


def check(*words):
    return main(["nxt", "check", "--seconds", "0", *words])


def test_it_shows_the_brick_and_turns_no_wheel(bus, capsys):
    bus.brick.push(1, 90)
    bus.brick.push(2, 60)
    assert check("-p", "right_reversed:=true", "-p", "gear_ratio:=2") == 0
    out, err = capsys.readouterr()
    words = " ".join(out.split())
    assert "Firmware 1.29 Battery 9.00 V Round trip " in words and "Travel limit confirmed" in words
    assert words.endswith("left (B) 45 deg right (C) -30 deg") and err == ""
    assert [(motor.angle, motor.mode) for motor in bus.brick.motors] == [(0, 0), (90, 0), (60, 0)]


def test_the_counts_are_live(bus, capsys, monkeypatch):
    pushes = [10, 10, 0]

    def push_between_readings(seconds):
        if seconds == 0.1 and not pushes:
            raise KeyboardInterrupt
        bus.brick.push(2, pushes.pop() if pushes else 0)

    monkeypatch.setattr(nxt_check.time, "sleep", push_between_readings)
    assert check("--seconds", "inf") == 130
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[-2] for line in lines if line.startswith("left")] == ["0", "10", "20"]


def test_it_turns_the_wheel_that_is_asked_for(bus, capsys):
    assert check("--turn", "left", "-p", "left_reversed:=true", "-p", "gear_ratio:=0.5") == 0
    assert [motor.angle for motor in bus.brick.motors] == pytest.approx([0, -100, 0], abs=10)
    assert "change left_reversed" in capsys.readouterr().out


def test_a_wheel_that_does_not_turn_is_named_and_released(bus, capsys):
    bus.brick.faults.blocked = {2}
    assert check("--turn", "right") == 1
    assert "check its cable and right_port" in capsys.readouterr().err and bus.brick.motors[2].pwm == 0


def test_no_wheel_is_turned_on_a_brick_that_does_not_confirm_the_travel_limit(tmp_path, capsys):
    brick = Firmware()
    brick.faults.ignores_output_writes = True
    with PtyServer(brick, tmp_path / "brick") as server:
        assert check("--turn", "left", "-p", f"device:={server.link}") == 1
    said = capsys.readouterr()
    (line,) = said.err.splitlines()
    assert "set travel_limit to false" in line and "not confirmed" in said.out
    assert brick.motors[1].angle == 0


def test_a_signal_stops_the_turning_wheel(tmp_path):
    with PtyServer(Firmware(), tmp_path / "brick") as server:
        words = [
            "--turn",
            "left",
            "-p",
            f"device:={server.link}",
            "-p",
            "gear_ratio:=1000",
            "-p",
            "travel_limit:=false",
        ]
        with subprocess.Popen([sys.executable, "-m", "odometry_ros", "nxt", "check", *words]) as process:
            deadline, wheel = time.monotonic() + 20, server.firmware.motors[1]
            while not wheel.speed and time.monotonic() < deadline:
                time.sleep(0.01)
            process.send_signal(signal.SIGTERM)
        assert wheel.angle > 0 and (process.returncode, wheel.power, wheel.mode) == (130, 0, 0)


@pytest.mark.parametrize(
    "fault, value, remedy",
    [
        ("plugged", False, "plug it in"),
        ("permitted", False, "/etc/udev/rules.d"),
        ("product", 5, "is an EV3"),
    ],
)
def test_each_usb_failure_gets_one_line_with_its_remedy(bus, capsys, fault, value, remedy):
    setattr(bus, fault, value)
    assert check() == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert remedy in line


def test_a_missing_libusb_is_named(bus, capsys, monkeypatch):
    monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda: None)
    assert check() == 1 and "apt install libusb-1.0-0" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["-p", "device:=NXT"], ["--seconds", "nan"], ["--turn", "up"]], ids=str)
def test_bad_input_gets_one_line(bus, capsys, words):
    assert check(*words) == 2 and len(capsys.readouterr().err.splitlines()) == 1 and bus.resets == 0
