"""READIOMAP and WRITEIOMAP on the output, input and display modules."""

from odometry_ros.drivers.nxt.emulator.faults import CommandFailure, ReplyStatus
from odometry_ros.drivers.nxt.emulator.machine import PIXELS_START, Machine

_OUTPUT = 0x00020001
_INPUT = 0x00030001
_DISPLAY = 0x000A0001
_OUTPUT_STRIDE = 32
_INPUT_STRIDE = 20
_SENSOR_TYPE = 8


def read_map(brick: Machine, module: int, offset: int, size: int) -> bytes:
    return bytes(_contents(brick, module, offset + size)[offset : offset + size])


def write_map(brick: Machine, module: int, offset: int, data: bytes) -> None:
    contents = _contents(brick, module, offset + len(data))
    contents[offset : offset + len(data)] = data
    if module == _OUTPUT and not brick.faults.ignores_output_writes:
        for port, motor in enumerate(brick.motors):
            motor.write_registers(bytes(contents[port * _OUTPUT_STRIDE : (port + 1) * _OUTPUT_STRIDE]))
    elif module == _INPUT:
        for port, sensor in enumerate(brick.inputs):
            kind, mode = contents[port * _INPUT_STRIDE + _SENSOR_TYPE :][:2]
            if (kind, mode) != (sensor.kind, sensor.mode):
                sensor.configure(brick.now, kind, mode)
    elif module == _DISPLAY and data and offset < PIXELS_START:
        brick.switch_off()  # that area holds pointers, so a real brick would crash


def _contents(brick: Machine, module: int, end: int) -> bytearray:
    if module == _OUTPUT:
        contents = bytearray().join(motor.registers() for motor in brick.motors)
    elif module == _INPUT:
        frozen = brick.faults.coprocessor_hung
        contents = bytearray().join(port.registers(brick.now, frozen) for port in brick.inputs)
    elif module == _DISPLAY:
        contents = brick.display
    else:
        raise CommandFailure(ReplyStatus.UNKNOWN_MODULE)
    if end > len(contents):
        raise CommandFailure(ReplyStatus.OUT_OF_BOUNDS)
    return contents
