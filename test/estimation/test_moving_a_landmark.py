import pytest
from drives import LANDMARKS, drive, localiser, ns, weave


@pytest.mark.parametrize("drives_on", [False, True])
def test_a_landmark_that_is_moved_in_view_is_named_within_seconds(drives_on):
    def command(seconds):
        return weave(seconds) if drives_on or seconds < 15 else (0.0, 0.0)

    moved = [LANDMARKS[0]._replace(y=0.6), *LANDMARKS[1:]]
    before, after = (drive(28, command=command, landmarks=each).events for each in (LANDMARKS, moved))
    timeline = localiser(initial_pose=[0, 0, 0])
    for old, new in zip(before, after, strict=True):
        timeline.add(old if old.stamp < ns(120) else new)
    assert [(problem.code, problem.ids) for problem in timeline.problems()] == [("landmark_moved", (1,))]
    assert timeline.localizer.belief.covariance[5, 5] < 0.05**2, "the calibration must be kept"
