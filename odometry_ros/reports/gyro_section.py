"""What a replay's report says about the gyro."""

import math

import numpy as np

from odometry_ros.core.records import SECOND
from odometry_ros.inputs.recording import Recording
from odometry_ros.reports.canvas import BLUE, INK, ORANGE, legend_above, outline, panels, thinned
from odometry_ros.reports.page import PageTable, Picture, Section

_ROWS = {
    "bias": ("The gyro reads this at rest", "°/s", math.degrees(1)),
    "turn_scale": ("The gyro's turns are larger than the wheels' by", "%", 100),
    "drift": ("The robot veers left of where the wheels say by", "°/m", math.degrees(1)),
}


def gyro_section(recording: Recording) -> Section:
    gyro = recording.gyro
    start = recording.odometry[0].stamp
    assert gyro
    figure, (heading, gap, bias) = panels(3, 5.4)
    tracks = (gyro.wheels, ORANGE, "wheels alone"), (recording.odometry, BLUE, "with the gyro")
    curves = []
    for samples, colour, label in tracks:
        times = np.array([sample.stamp - start for sample in samples]) / SECOND
        yaws = np.degrees(np.unwrap([sample.pose.yaw for sample in samples]))
        heading.plot(*outline(times, yaws), color=colour, linewidth=1, label=label)
        curves.append((times, yaws))
    gap.plot(*outline(times, np.interp(times, *curves[0]) - yaws), color=INK, linewidth=0.8)
    times, values, sigmas = thinned(np.array([((t - start) / SECOND, *rest) for t, *rest in gyro.biases])).T
    values = np.degrees(values)
    bounds = 1.96 * np.degrees(sigmas)
    bias.fill_between(times, values - bounds, values + bounds, color=BLUE, alpha=0.2, linewidth=0)
    bias.plot(times, values, color=BLUE, linewidth=1)
    heading.set(ylabel="heading (°)")
    gap.set(ylabel="wheels' lead (°)")
    bias.set(ylabel="gyro's bias (°/s)", xlabel="time since the recording began (s)")
    bias.margins(x=0)
    legend_above(heading)
    rows = [
        (label, f"{factor * gyro.learned[name][0]:+.2f} ± {factor * gyro.learned[name][1]:.2f} {unit}")
        for name, (label, unit, factor) in _ROWS.items()
    ]
    text = (
        "The middle line is the wheels' heading less the heading with the gyro. A step in it is slip, and a "
        "slope is a wrong wheel size. The band is the 95% bound of the bias."
    )
    picture = Picture(figure, "The heading by the wheels and by the gyro, and the gyro's bias")
    return Section("Gyro", [PageTable(("Learned", "Value"), rows, (1,)), text, picture])
