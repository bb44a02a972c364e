"""A pyusb backend whose only device leads to the emulated brick."""

import errno
import os
from collections import deque

import usb.backend
import usb.core


class Descriptor:
    """The fields that are not given are zero."""

    def __init__(self, **fields):
        self.__dict__.update(fields, extra_descriptors=[])

    def __getattr__(self, name):
        return 0


def failure(number):
    kind = usb.core.USBTimeoutError if number == errno.ETIMEDOUT else usb.core.USBError
    return kind(os.strerror(number), None, number)


class UsbBus(usb.backend.IBackend):
    """Like some real bricks, it answers only in the first session after a reset."""

    def __init__(self, brick):
        self.brick, self.product = brick, 0x0002
        self.plugged = self.permitted = self.free = True
        self.resets = self.open_handles = 0
        self.replies = deque()
        self._fresh = False

    def enumerate_devices(self):
        return ["brick"] if self.plugged else []

    def get_device_descriptor(self, device):
        return Descriptor(idVendor=0x0694, idProduct=self.product, bNumConfigurations=1)

    def get_configuration_descriptor(self, device, configuration):
        return Descriptor(bConfigurationValue=1, bNumInterfaces=1)

    def get_interface_descriptor(self, device, interface, alternative, configuration):
        if alternative:
            raise IndexError(alternative)
        return Descriptor(bNumEndpoints=2)

    def get_endpoint_descriptor(self, device, endpoint, *_):
        return Descriptor(bEndpointAddress=(0x01, 0x82)[endpoint], bmAttributes=2, wMaxPacketSize=64)

    def open_device(self, device):
        if not self.permitted:
            raise failure(errno.EACCES)
        self.open_handles += 1
        return "handle"

    def close_device(self, handle):
        self.open_handles -= 1

    def reset_device(self, handle):
        self.resets += 1
        self._fresh = True

    def set_configuration(self, handle, value):
        self._answers, self._fresh = self._fresh, False

    def get_configuration(self, handle):
        return 1

    def claim_interface(self, handle, interface):
        if not self.free:
            raise failure(errno.EBUSY)

    def release_interface(self, handle, interface):
        if not self.plugged:
            raise failure(errno.ENODEV)

    def bulk_write(self, handle, endpoint, interface, data, milliseconds):
        assert endpoint == 0x01 and len(data) <= 64 and milliseconds > 0
        if not self.plugged:
            raise failure(errno.ENODEV)
        self.brick.advance(0.01)
        if self._answers and (reply := self.brick.answer(bytes(data))):
            self.replies.append(reply)
        return len(data)

    def bulk_read(self, handle, endpoint, interface, buffer, milliseconds):
        assert endpoint == 0x82 and milliseconds > 0
        if not self.plugged or not self.replies:
            raise failure(errno.ETIMEDOUT if self.plugged else errno.ENODEV)
        reply = self.replies.popleft()
        memoryview(buffer)[: len(reply)] = reply
        return len(reply)
