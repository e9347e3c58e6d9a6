from __future__ import annotations
import numpy as np
from nlpcard.methods.auto.run import *
from nlpcard.methods.auto.newton import newton
from nlpcard.methods.auto.restore import restore
from nlpcard.methods.auto.sqp import Sqp

B = Tactics()
Q = Tactics()
S = Tactics()


def minimize(evaluator, options, log):
    run = Run(evaluator, log)
    p = run.problem
    log.heading("auto", *COLUMNS)
    point = evaluator.measure(evaluator.start)
    if not p.m:
        return newton(run, point, B)
    if not p.has_objective:
        if point.violation > 0.1 * run.tolerance:
            point, ending, _ = restore(
                run, point, np.ones(p.m), Q, lambda point, _: point.violation <= 0.1 * run.tolerance
            )
        else:
            ending = "converged"
        return run.finish(point, ending, "x")
    return Sqp(run, point, S).solve()
