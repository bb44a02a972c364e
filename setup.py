from glob import glob
from os.path import basename, dirname

from setuptools import find_packages, setup

PACKAGE = "odometry_ros"
SHARE = f"share/{PACKAGE}"
NODES = [
    "wheel_odometry",
    "landmark_ekf",
    "landmark_bridge",
    "scan_landmarks",
    "tag_detector",
    "path_smoother",
    "waypoint_follower",
    "line_follower",
    "umbmark_driver",
    "path_planner",
    "robot_simulator",
    "nxt_driver",
    "web_view",
    "nav2_gate",
    "cmd_vel_watchdog",
]
OPENCV = "opencv-python-headless>=4.7"
SCENARIOS = [dirname(file) for file in sorted(glob(f"{PACKAGE}/simulation/scenarios/*/scenario.yaml"))]

setup(
    name=PACKAGE,
    version="0.3.0",
    description="Wheel odometry, landmark localisation and path following for ROS 2",
    maintainer="Odometryros maintainers",
    maintainer_email="maintainers@users.noreply.odometryros.example",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=[PACKAGE, *(f"{PACKAGE}.{name}" for name in find_packages(PACKAGE))],
    package_data={
        PACKAGE: ["py.typed", "**/*.yaml", "**/*.html", "simulation/scenarios/*/*.*", "view/page/*.*"]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (SHARE, ["package.xml"]),
        (f"{SHARE}/launch", glob("launch/*.xml")),
        (f"{SHARE}/launch/include", glob("launch/include/*.xml")),
        (f"{SHARE}/config", glob("config/*.*")),
        (f"{SHARE}/config/nav2", glob("config/nav2/*.*")),
        *((f"{SHARE}/scenarios/{basename(folder)}", glob(f"{folder}/*.*")) for folder in SCENARIOS),
    ],
    install_requires=[
        "backports.zstd; python_version < '3.14'",
        "beautifulsoup4>=4.10",
        "jinja2",
        "lz4",
        "matplotlib",
        "mcap",
        "numpy>=1.21",
        "pillow",
        "pyserial",
        "pyusb",
        "pyyaml",
        "rosbags",
        "scipy>=1.8",
        "tornado>=6.1",
        "tqdm",
        "transforms3d>=0.4.2",
    ],
    extras_require={
        "ros": [
            "ros-rclpy[fastrtps]==9.1.2",
            "ros-diagnostic-msgs==5.5.1",
            "ros-geometry-msgs==5.5.1",
            "ros-nav-msgs==5.5.1",
            "ros-sensor-msgs==5.5.1",
            "ros-std-srvs==5.5.1",
            "ros-visualization-msgs==5.5.1",
        ],
        "camera": [OPENCV],
        "test": [
            "filterpy",
            "hypothesis",
            "nxt-python",
            OPENCV,
            "playwright",
            "pypdfium2",
            "pyproj",
            "pytest",
            "pytest-xdist>=3.2",
        ],
        "lint": ["import-linter~=2.18", "mypy~=2.5.0", "ruff~=0.17.8", "types-PyYAML", "types-tqdm"],
    },
    entry_points={
        "console_scripts": [
            f"odometry-ros = {PACKAGE}.cli:main",
            *(f"{node} = {PACKAGE}.cli:node_main" for node in NODES),
        ]
    },
    zip_safe=False,
)
