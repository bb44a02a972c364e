"""Whatever fails, the wheels stop and no travel is lost. On simulated time."""

import itertools
import math
import random

import pytest

from odometry_ros.core.geometry import Twist
from odometry_ros.drivers.nxt.counters import Counters
from odometry_ros.drivers.nxt.emulator.firmware import Firmware
from odometry_ros.drivers.nxt.motors import Count

STOPS = [bytes([0x80, 0x04, port, 0, 3, 0, 0, 0x20, 0, 0, 0, 0]) for port in (1, 2)]
each_latency = pytest.mark.parametrize("latency", [0.004, 0.1])


def largest_step(bench):
    """In degrees, between two samples."""
    pairs = itertools.pairwise(angles for _, angles, _ in bench.wheels)
    return math.degrees(max(abs(b - a) for old, new in pairs for a, b in zip(old, new, strict=True)))


def once(bench, change):
    """Tamper with the next reading of the encoders."""

    def tamper(telegram, reply):
        if telegram[1] != 0x94:
            return reply
        bench.tamper = lambda telegram, reply: reply
        return change(reply)

    bench.tamper = tamper


@each_latency
def test_silence_on_cmd_vel_stops_the_wheels(connected, latency):
    bench = connected(latency=latency, travel_limit=False).run(1.0, 0.2)
    assert not bench.run(0.45).still
    assert [motor.power for motor in bench.run(0.11 + latency / 2).motors] == [0, 0]
    assert bench.run(0.3).still


def test_a_stop_is_sent_past_a_reply_that_does_not_come(connected):
    bench = connected(travel_limit=False).run(1.0, 0.2)
    bench.tamper = lambda telegram, reply: None
    bench.run(0.1, 0.2).run(0.35, 0.0)
    assert bench.still and len(bench.wires) == 1


def test_the_end_brakes_and_then_coasts_once(connected):
    bench = connected(travel_limit=False).run(1.0, 0.2)
    bench.end()
    assert bench.still and [motor.mode for motor in bench.motors] == [0, 0]
    assert [telegram[2] for _, telegram in bench.sent if telegram[1] == 0x04 and telegram[4] == 0] == [1, 2]


def test_an_exception_stops_the_wheels_and_the_driver_carries_on(connected):
    bench = connected(travel_limit=False).run(1.0, 0.2)
    report, bench.on_wheels, bench.reachable = bench.on_wheels, lambda *_: 1 / 0, False
    assert bench.run(0.06, 0.2).problems.startswith("internal error: ZeroDivisionError")
    assert bench.run(0.3, 0.2).still
    bench.on_wheels, bench.reachable = report, True
    assert not bench.run(2.0, 0.2).still and bench.problems == ""


@each_latency
@pytest.mark.parametrize("forward", [0.002, 0.005, -0.01, 0.05, -0.2, 5.0])
def test_the_travel_limit_stops_the_wheels_when_the_link_dies(connected, forward, latency):
    bench = connected(latency=latency).run(2.0, forward)
    assert min(map(abs, bench.true_degrees)) > 3
    bench.reachable = False
    bench.cut()
    assert bench.run(1.5, forward).still


@each_latency
def test_the_travel_limit_holds_just_after_a_reversal_to_a_crawl(connected, latency):
    bench = (
        connected(latency=latency, screen=False).run(0.5, 0.4).run(0.02 + 1.5 * max(latency, 0.04), -0.005)
    )
    assert [motor.power for motor in bench.motors] == [-1, -1]
    bench.reachable = False
    bench.cut()
    assert bench.run(1.5).still


@pytest.mark.parametrize("fault", ["writes ignored", "maps refused", "flags left", "tacho kept"])
@pytest.mark.parametrize("travel_limit", [True, False])
def test_a_brick_that_does_not_confirm_the_travel_limit_is_driven_only_without_one(
    connected, fault, travel_limit
):
    brick = Firmware(usb=True, lights={0: lambda: 1.0, 1: lambda: 0.0})
    brick.push(1, 500)
    brick.faults.ignores_output_writes = fault == "writes ignored"
    answer = brick.answer

    def odd_firmware(telegram):
        if fault == "maps refused" and telegram[1] in (0x94, 0x95):
            return bytes([2, telegram[1], 0xBE])
        if fault == "flags left" and telegram[1] == 0x94 and telegram[8] == 1:
            return answer(telegram)[:-1] + b"\x0f"
        if fault == "tacho kept" and telegram[1] == 0x95:
            telegram = telegram[:16] + b"\x07" + telegram[17:]
        return answer(telegram)

    brick.answer = odd_firmware
    bench = connected(brick=brick, light_ports=[1, 2], travel_limit=travel_limit)
    assert bench.true_degrees == [500, 0]
    bench.run(2.0, 0.2)
    if travel_limit:
        assert bench.true_degrees == [500, 0]
        assert "the brick did not confirm the travel limit, so it is not driven" in bench.problems
    else:
        assert bench.true_degrees[1] > 700 and [motor.limit for motor in bench.motors] == [0, 0]
        assert "travel limit" not in bench.problems
    assert bench.run(1.0).still and bench.degrees == pytest.approx(bench.true_degrees, abs=1)
    assert bench.lights[-1] == [1.0, 0.0]


def test_a_stalled_link_is_closed_and_reopened_with_a_stop_first_and_nothing_stale(connected):
    bench = connected(latency=0.1, usb=False, travel_limit=False).run(1.0, 0.2)
    bench.tamper = lambda telegram, reply: None
    samples = len(bench.run(0.2, 0.2).wheels)
    bench.run(9.8, 0.2)
    assert len(bench.wheels) == samples and bench.still and len(bench.wires) > 2
    assert not bench.driver.condition().connected and "no reply came within 1 s" in bench.problems
    bench.reachable, bench.tamper = False, lambda telegram, reply: reply
    bench.cut()
    bench.run(0.5).sent.clear()
    bench.driver.command(Twist(0.2), 1000.0)
    bench.reachable, resting = True, bench.true_degrees
    bench.run(4.0)
    assert [telegram for _, telegram in bench.sent[:2]] == STOPS
    assert bench.true_degrees == resting and bench.degrees == pytest.approx(resting, abs=1)


def test_it_backs_off_while_there_is_no_brick_and_then_connects(connected):
    bench = connected()
    bench.reachable = False
    bench.cut()
    pauses = [later - earlier for earlier, later in itertools.pairwise(bench.run(8.0).attempts[1:])]
    assert pauses == pytest.approx([0.2, 0.4, 0.8, 1.6, 2.0, 2.0], abs=0.01)
    assert bench.problems == "there is no NXT"
    bench.reachable = True
    assert bench.run(2.5).driver.condition().connected


@each_latency
def test_twenty_link_drops_lose_no_count(connected, latency):
    bench, dice = connected(latency=latency), random.Random(1)
    for _ in range(20):
        velocity = dice.uniform(0.05, 0.25), dice.uniform(-1, 1)
        while not bench.driver.condition().connected:
            bench.run(0.1, *velocity)
        bench.run(dice.uniform(0.4, 0.8), *velocity).cut()
        assert not bench.still
        bench.reachable = False
        bench.run(dice.uniform(0.06, 0.6), *velocity).reachable = True
    bench.run(4.0)
    assert (bench.figure("links lost"), bench.figure("counter resets")) == (20, 0)
    assert bench.degrees == pytest.approx([motor.rotation for motor in bench.motors], abs=1e-6)
    assert bench.degrees == pytest.approx(bench.true_degrees, abs=1) and min(bench.degrees) > 3000


@pytest.mark.parametrize(
    "change",
    [
        lambda reply: reply[:-1],
        lambda reply: reply[:1] + b"\x06" + reply[2:],
        lambda reply: reply[:3] + b"\x02" + reply[4:],
        lambda reply: reply[:7] + b"\x27" + reply[8:],
    ],
    ids=["short", "opcode", "module", "size"],
)
def test_a_garbled_reply_makes_it_reconnect(connected, change):
    bench = connected().run(1.0, 0.2)
    once(bench, change)
    bench.run(1.0, 0.2).run(1.0)
    assert len(bench.wires) == 2 and bench.degrees == pytest.approx(bench.true_degrees, abs=1)


@pytest.mark.parametrize("byte", [9, 13, 15])
def test_one_garbled_count_is_not_published_and_costs_nothing(connected, byte):
    bench = connected().run(1.0, 0.2)
    once(bench, lambda reply: reply[:byte] + bytes([reply[byte] ^ 0x40]) + reply[byte + 1 :])
    bench.run(0.5, 0.2).run(1.0)
    assert bench.degrees == pytest.approx(bench.true_degrees, abs=1) and largest_step(bench) < 60
    assert bench.figure("counter resets") == 0


@pytest.mark.parametrize("delay, connections", [(0.6, 1), (1.2, 2)])
def test_a_late_reply_is_not_published(connected, delay, connections):
    bench, start = connected().run(1.0, 0.2), []
    once(bench, lambda reply: start.append(bench.now) or setattr(bench, "delay", delay) or reply)
    bench.run(2.0, 0.2).run(1.0)
    assert not [moment for moment, _, _ in bench.wheels if start[0] <= moment < start[0] + min(delay, 1)]
    assert len(bench.wires) == connections and bench.degrees == pytest.approx(bench.true_degrees, abs=1)


@pytest.mark.parametrize(
    "device, complaint", [("ev3", "does not answer as an NXT"), ("lejos", "protocol 1.2;")]
)
def test_another_device_or_firmware_is_named_and_never_driven(connected, device, complaint):
    brick = Firmware(usb=True)
    brick.faults.ev3, answer = device == "ev3", brick.answer
    if device == "lejos":
        brick.answer = lambda asked: bytes([2, 0x88, 0, 2, 1, 3, 1]) if asked[1] == 0x88 else answer(asked)
    bench = connected(brick=brick).run(1.0, 0.2)
    assert complaint in bench.problems and "not an EV3 or leJOS" in bench.problems
    assert bench.wheels == [] and bench.true_degrees == [0, 0]


@each_latency
@pytest.mark.parametrize("seconds", [0.6, 4.0], ids=["near zero", "far from zero"])
@pytest.mark.parametrize("event, resets", [("start", 1), ("end", 1), ("abort", 2)])
def test_a_program_zeroes_the_counters_but_the_angles_run_on(connected, event, resets, seconds, latency):
    bench = connected(latency=latency, screen=False).run(seconds, 0.05)
    bench.brick.start_program() if event == "start" else bench.brick.end_program(abort=event == "abort")
    bench.run(2.5, 0.05).run(1.0)
    unseen = resets * 102 * max(0.05, 2 * latency) + 1  # what the wheels roll between a reading and the reset
    assert bench.figure("counter resets") == resets
    assert bench.degrees == pytest.approx(bench.true_degrees, abs=unseen)


@pytest.mark.parametrize("asleep", [0.0, 5.0], ids=["reboot", "sleep"])
def test_after_a_reboot_the_angles_stay_and_the_sensors_work_again(connected, asleep):
    brick = Firmware(usb=True, lights={0: lambda: 1.0}, sonars={3: lambda: 0.3})
    bench = connected(brick=brick, light_ports=[1], ultrasonic_port=4).run(1.0, 0.2, 1.0).run(1.0)
    before = bench.degrees
    brick.switch_off()
    bench.cut()
    bench.run(asleep).brick.reboot()
    bench.lights.clear(), bench.ranges.clear()
    assert bench.run(4.0).degrees == before and bench.figure("counter resets") == 1
    assert {*bench.ranges, *itertools.chain(*bench.lights)} == {0.3, 1.0}
    assert bench.run(1.0, 0.2).run(1.0).degrees == pytest.approx(bench.true_degrees, abs=1)


def test_sensors_that_a_program_unconfigured_are_set_up_again(connected):
    brick = Firmware(usb=True, lights={0: lambda: 1.0, 1: lambda: 1.0}, sonars={3: lambda: 0.3})
    bench = connected(brick=brick, light_ports=[1, 2], ultrasonic_port=4).run(0.5)
    brick.start_program()
    bench.run(0.1).ranges.clear()
    lights = len(bench.lights)
    assert set(bench.run(1.0).ranges) == {0.3} and len(bench.lights) > lights + 10
    assert set(itertools.chain(*bench.lights)) == {1.0}


@pytest.mark.parametrize("leap, kept", [(150, 150), (50_000, 0)])
def test_an_encoder_leap_is_kept_if_a_wheel_could_have_made_it(connected, leap, kept):
    bench = connected()
    bench.brick.leap(1, leap)
    assert bench.run(0.3).degrees == pytest.approx([kept, 0])
    bench.brick.push(1, 90)
    assert bench.run(0.3).degrees == pytest.approx([kept + 90, 0])


def test_a_step_is_judged_by_the_time_that_it_took_and_the_counters_may_wrap():
    counters, top = Counters(), 2**31 - 1
    counters.update(0.0, [Count(0, top), Count(0, 0)])
    assert counters.update(5.0, [Count(4000, 3998 - top), Count(0, 0)]) == [top + 4000, 0]
    assert counters.update(5.1, [Count(8000, 7998 - top), Count(0, 0)]) is None


@each_latency
def test_a_stall_is_reported_and_the_release_brings_no_surge(connected, latency):
    bench = connected(latency=latency).run(1.0, 0.1)
    bench.brick.faults.blocked = {2}
    bench.run(1.1, 0.1)
    assert bench.still and bench.figure("stalls") == 1 and "the right wheel stalled" in bench.problems
    bench.brick.faults.blocked, start = set(), bench.true_degrees
    for step in range(1, 60):
        left, right = bench.run(0.1, 0.1).true_degrees
        assert right - start[1] < 20.5 * step and right - start[1] == pytest.approx(left - start[0], abs=3)
    assert right - start[1] > 900 and bench.problems == ""


def test_a_hung_coprocessor_is_reported_as_a_stall_with_its_remedy(connected):
    bench = connected()
    bench.brick.faults.coprocessor_hung = True
    assert (
        "both wheels stalled" in bench.run(1.0, 0.1).problems and "take the batteries out" in bench.problems
    )


@each_latency
def test_abrupt_commands_are_no_stall(connected, latency):
    bench, dice = connected(latency=latency), random.Random(2)
    for _ in range(60):
        bench.run(dice.uniform(0.05, 0.7), dice.choice([0.0, dice.uniform(-0.3, 0.3)]), dice.uniform(-1, 1))
    assert bench.figure("stalls") == 0


def test_a_sagging_battery_is_reported_and_caps_the_speed_so_that_the_curve_holds(connected):
    bench = connected()
    bench.brick.faults.battery = 6.4
    start = bench.run(1.5).run(3.0, 0.3, 1.0).true_degrees
    left, right = (end - at for end, at in zip(bench.run(3.0, 0.3, 1.0).true_degrees, start, strict=True))
    assert "the battery is below 6.5 V" in bench.problems and 6.1 < bench.volts[-1] < 6.4
    assert left / right == pytest.approx(0.24 / 0.36, abs=0.01) and right / 3 < 400
    assert math.degrees(bench.wheels[-1][2][1]) == pytest.approx(right / 3, rel=0.1)


@pytest.mark.parametrize("fault", ["busy", "absent"])
def test_a_silent_ultrasonic_sensor_is_reported_while_odometry_goes_on(connected, fault):
    bench = connected(brick=Firmware(usb=True, sonars={3: lambda: 0.3}), ultrasonic_port=4).run(0.5)
    bench.brick.faults.sonar = fault
    bench.run(0.1).ranges.clear()
    assert "the ultrasonic sensor on port 4 does not answer" in bench.run(3.0, 0.1).problems
    assert bench.ranges == [] and bench.figure("rate (Hz)") == pytest.approx(20, abs=0.1)
    bench.brick.faults.sonar = ""
    assert set(bench.run(4.0).ranges) == {0.3} and bench.problems == "" and len(bench.wires) == 1


def test_a_slow_ultrasonic_sensor_is_asked_again_on_later_cycles(connected):
    reads = itertools.count(1)
    bench = connected(brick=Firmware(usb=True, sonars={3: lambda: 0.3}), ultrasonic_port=4)
    answer, pending = bench.brick.answer, bytes([2, 0x10, 0x20]) + bytes(17)
    bench.brick.answer = lambda asked: pending if asked[1] == 0x10 and next(reads) % 4 else answer(asked)
    bench.ranges.clear()
    assert len(bench.run(2.0).ranges) >= 6 and set(bench.ranges) == {0.3} and bench.problems == ""


def test_no_echo_is_an_infinite_range(connected):
    bench = connected(brick=Firmware(usb=True, sonars={0: lambda: 9.0}), ultrasonic_port=1)
    assert set(bench.run(1.0).ranges) == {math.inf}
