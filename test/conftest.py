import gc
import os

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# Messages then check the type of each field that is set, as they always do on Humble.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"


def pytest_collection_finish():
    """Spare the garbage collector from searching all imported modules again and again during long replays."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)
