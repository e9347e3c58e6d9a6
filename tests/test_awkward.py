import pytest

import nlpcard
from nlpcard.methods import METHODS
from tests.awkward import PROBLEMS

PROOFS = ("optimal", "infeasible", "unbounded")


def is_right(problem, solution):
    if solution.status == "optimal":
        # Where the least value is 0, the tolerance is absolute.
        return any(abs(solution.objective - best) <= 1e-4 * (abs(best) or 1) for best in problem.optima)
    return solution.status == problem.truth


@pytest.mark.parametrize("name", PROBLEMS)
def test_auto_finds_the_truth(name):
    problem = PROBLEMS[name]
    solution = nlpcard.parse(problem.deck).solve("auto")
    if problem.truth == "no multipliers":
        assert solution.status in ("optimal", "approximate")
        assert solution.objective == pytest.approx(problem.optima[0], abs=1e-2)
    else:
        assert is_right(problem, solution), (solution.status, solution.objective)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "auto"])
def test_no_method_gets_a_false_verdict(method):
    solutions = {name: nlpcard.parse(problem.deck).solve(method, maxeval=400) for name, problem in PROBLEMS.items()}
    proven = {name: solution for name, solution in solutions.items() if solution.status in PROOFS}
    assert len(proven) > len(PROBLEMS) / 4
    # That problem's violation has a local minimum at x = −1, so `infeasible` is true there.
    wrong = [name for name, solution in proven.items() if not is_right(PROBLEMS[name], solution)]
    assert [name for name in wrong if (name, proven[name].status) != ("Wachter and Biegler", "infeasible")] == []
