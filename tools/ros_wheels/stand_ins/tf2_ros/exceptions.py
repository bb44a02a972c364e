"""The ways in which a lookup fails, named as in tf2."""


class TransformException(Exception):
    """A transform cannot be given."""


class LookupException(TransformException):
    """A frame has never been heard of."""


class ConnectivityException(TransformException):
    """The frames are in separate trees."""


class ExtrapolationException(TransformException):
    """The time lies outside the stored samples."""


class InvalidArgumentException(TransformException):
    """A frame name is empty or starts with a slash."""
