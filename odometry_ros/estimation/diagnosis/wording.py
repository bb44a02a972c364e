"""Turn a conclusion into problems, and say whose fault each is."""

from odometry_ros.core.problems import ODOMETRY_FAULT, Problem
from odometry_ros.core.records import SensorId
from odometry_ros.estimation.diagnosis import sentences
from odometry_ros.estimation.diagnosis.explanations import Conclusion, Explanation
from odometry_ros.estimation.diagnosis.setups import KnownErrors
from odometry_ros.estimation.diagnosis.witness import Witness


def problems_of(
    conclusion: Conclusion, sensor: SensorId, witness: Witness, known: KnownErrors
) -> tuple[Problem, ...]:
    """Causes that look the same are all named. Those that share a code become one problem."""

    def described(explanation: Explanation, owner: str | None, is_alternative: bool) -> Problem:
        problem = witness.describe(explanation) or sentences.describe(
            explanation, sensor, witness.delay, known
        )
        owner = owner and (problem.sensor or owner)
        problem = _introduced(problem, is_alternative)._replace(sensor=owner, frame=sensor.frame)
        return witness.illustrated(problem, explanation)

    owners = {
        ODOMETRY_FAULT if each.cause and each.cause.is_of_odometry else sensor.name
        for each in conclusion.mistakes
    }
    owner = owners.pop() if len(owners) == 1 else None
    by_code: dict[str, Problem] = {}
    for explanation in sorted(conclusion.mistakes, key=lambda each: not witness.favours(each)):
        problem = described(explanation, owner, is_alternative=bool(by_code))
        if first := by_code.get(problem.code):
            message = f"{first.message} {problem.message}"
            problem = first._replace(message=message, remedy=f"{first.remedy} {problem.remedy}")
        by_code[problem.code] = problem
    misplaced = [described(each, sensor.name, each.is_alternative) for each in conclusion.misplaced]
    return *by_code.values(), *misplaced


def _introduced(problem: Problem, is_alternative: bool) -> Problem:
    if not is_alternative:
        return problem
    return problem._replace(
        message=f"Or, as this looks the same: {_lowered(problem.message)}",
        remedy=f"In that case: {_lowered(problem.remedy)}",
    )


def _lowered(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
