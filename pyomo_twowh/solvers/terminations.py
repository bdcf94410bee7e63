"""Why a solve ended, in the libraries' words and in Pyomo's."""

from pyomo.contrib.solver.common.results import TerminationCondition

OPTIMAL = TerminationCondition.convergenceCriteriaSatisfied
CUT_OFF = (
    TerminationCondition.unknown,
    TerminationCondition.minStepLength,
    TerminationCondition.iterationLimit,
    TerminationCondition.maxTimeLimit,
    TerminationCondition.interrupted,
)

SOLVED, CONTRADICTION, OUT_OF_TIME = "Solve_Succeeded", "contradiction", "out of time"
GAVE_UP = "IPOPT failed on a branch, and Bonmin found no point."
BRANCH_FAILED = (
    "IPOPT failed on a branch, which may hold a better point. "
    "Set nlp_failure_behavior=fathom to accept the best of the other branches."
)

_CONDITIONS = {
    SOLVED: OPTIMAL,
    CONTRADICTION: TerminationCondition.provenInfeasible,
    OUT_OF_TIME: TerminationCondition.maxTimeLimit,
    BRANCH_FAILED: TerminationCondition.unknown,
    # IPOPT
    "Feasible_Point_Found": OPTIMAL,  # a square system that it has solved
    "Solved_To_Acceptable_Level": TerminationCondition.unknown,
    "Infeasible_Problem_Detected": TerminationCondition.locallyInfeasible,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
    "Maximum_Iterations_Exceeded": TerminationCondition.iterationLimit,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
    "User_Requested_Stop": TerminationCondition.interrupted,
    # Bonmin
    "SUCCESS": OPTIMAL,
    "INFEASIBLE": TerminationCondition.locallyInfeasible,
    "CONTINUOUS_UNBOUNDED": TerminationCondition.unbounded,
    "LIMIT_EXCEEDED": TerminationCondition.iterationLimit,
    "USER_INTERRUPT": TerminationCondition.interrupted,
}


def condition_of(status: str) -> TerminationCondition:
    return _CONDITIONS.get(status, TerminationCondition.error)
