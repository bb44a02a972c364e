"""Copy the picture to the brick's display, half a row of bytes at a time."""

from odometry_ros.drivers.nxt import telegrams
from odometry_ros.drivers.nxt.brick import Brick
from odometry_ros.drivers.nxt.screen.picture import HEIGHT, WIDTH, ScreenPicture
from odometry_ros.drivers.nxt.tasks import PeriodicTask
from odometry_ros.drivers.nxt.telegrams import Refusal

# The pixels start at byte 119, with the status line. Below them lie the firmware's pointers.
_FIRST_BYTE = 119 + WIDTH
_PIECE = WIDTH // 2
_STARTS = range(0, WIDTH * HEIGHT // 8, _PIECE)
_PAUSE = 0.25


class Screen(PeriodicTask):
    patience = 1.0

    def __init__(self, brick: Brick, picture: ScreenPicture) -> None:
        self._brick = brick
        self._picture = picture
        self._shown: dict[int, bytes] = {}
        self._unsent: list[tuple[int, bytes]] = []

    def step(self) -> float:
        if not self._unsent:
            if self._shown:  # the brick's menu may draw over anything, so the oldest piece is sent again
                del self._shown[next(iter(self._shown))]
            picture = self._picture.draw()
            pieces = ((start, picture[start : start + _PIECE]) for start in _STARTS)
            self._unsent = [(start, piece) for start, piece in pieces if self._shown.get(start) != piece]
        start, piece = self._unsent.pop(0)
        try:
            self._brick.ask(telegrams.write_map(telegrams.DISPLAY_MODULE, _FIRST_BYTE + start, piece))
        except Refusal:
            self.problem = "the brick refuses to draw on its screen; set screen to false"
            self._unsent = []
            self._shown = {}
            return 60.0
        self._shown.pop(start, None)
        self._shown[start] = piece
        self.problem = ""
        return 0.0 if self._unsent else _PAUSE
