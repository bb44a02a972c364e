import sys

from odometry_ros.cli import main

sys.exit(main())
