"""odometry-ros tags"""

from argparse import Namespace

from odometry_ros.cli.options import given_parameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import load
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.perception.tag_settings import PrintedTagSettings
from odometry_ros.perception.tags import TagFamily
from odometry_ros.reports.tag_sheets import write_sheets


def run(arguments: Namespace) -> None:
    parameters = given_parameters(arguments, "tag_detector")
    settings = load(PrintedTagSettings, parameters.of("tag_detector"))
    family = TagFamily(settings)
    name = settings.tag_family
    size = 1000 * settings.tag_size
    ids = range(arguments.first, arguments.first + arguments.count)
    if not (ids and ids[0] >= 0 and ids[-1] < family.count):
        raise InputError(f"{name} has the ids 0 to {family.count - 1}; choose some with --first and --count")
    path = arguments.out / "tags.pdf"
    prepare_folder(arguments.out, [path.name], parameters.files())
    pages = write_sheets(path, {n: family.pattern(n) for n in ids}, name, size, arguments.paper)
    sheets = f"{pages} page{'s' * (pages > 1)}"
    print(f"Wrote {path}: {name} ids {ids[0]} to {ids[-1]}, {size:g} mm wide, on {sheets}")
    print("Print it at 100% (actual size), and check the ruler on the page.")
