"""The link over a USB cable: one telegram in each bulk packet."""

import contextlib
import errno
import math
from typing import Any

from odometry_ros.drivers.nxt.telegrams import LinkError

_LEGO = 0x0694
_NXT = 0x0002
_EV3 = 0x0005
_OUT = 0x01
_IN = 0x82
_PACKET = 64
_SEND_MILLISECONDS = 500


class UsbLink:
    largest_read = 55

    def __init__(self) -> None:
        self._device = _find()
        try:
            self._claim_if_configured()
            self._device.reset()  # without it, some bricks answer only in their first session
            self._device.set_configuration()
        except OSError as error:
            self.close()
            raise _explained(error) from None

    def send(self, telegram: bytes) -> None:
        try:
            self._device.write(_OUT, telegram, _SEND_MILLISECONDS)
        except OSError as error:
            raise _explained(error) from None

    def receive(self, seconds: float) -> bytes | None:
        try:  # to libusb, a time-out of zero means none
            return bytes(self._device.read(_IN, _PACKET, max(math.ceil(1000 * seconds), 1)))
        except OSError as error:
            if error.errno == errno.ETIMEDOUT:
                return None
            raise _explained(error) from None

    def close(self) -> None:
        import usb.util

        with contextlib.suppress(OSError):
            usb.util.dispose_resources(self._device)

    def _claim_if_configured(self) -> None:
        """A brick that another program is driving must not be reset under it."""
        import usb.util

        try:
            usb.util.claim_interface(self._device, 0)
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise


def _find() -> Any:
    import usb.core

    try:
        devices = list(usb.core.find(find_all=True, idVendor=_LEGO))
    except usb.core.NoBackendError:
        raise LinkError("libusb is missing; run 'sudo apt install libusb-1.0-0'") from None
    except OSError as error:
        raise _explained(error) from None
    for device in devices:
        if device.idProduct == _NXT:
            return device
    if any(device.idProduct == _EV3 for device in devices):
        raise LinkError("the brick on USB is an EV3, which speaks another protocol; connect an NXT")
    raise LinkError("there is no NXT on USB; plug it in and switch it on, or set device to its address")


def _explained(error: OSError) -> LinkError:
    if error.errno == errno.EACCES:
        return LinkError(
            "the NXT on USB may not be opened; "
            "copy config/70-lego-nxt.rules to /etc/udev/rules.d, and plug the brick in again"
        )
    if error.errno == errno.EBUSY:
        return LinkError("the NXT on USB is in use; end the other program that talks to it")
    return LinkError(f"the USB link broke ({error.strerror}); check the cable, and that the brick is on")
