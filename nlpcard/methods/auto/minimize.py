from __future__ import annotations
from nlpcard.methods.auto.run import *
from nlpcard.methods.auto.passes import *
from nlpcard.methods.auto import newton, sqp, restore, interior
B = Tactics()
Q = Tactics(radius=10, balanced=True)
S = Tactics('size', 3, balanced=True)
HOOK = None
def minimize(evaluator, options, log):
    run = Run(evaluator, log)
    p = run.problem
    log.heading("auto", *COLUMNS)
    point = evaluator.measure(evaluator.start)
    c = descend(run, point, B if not p.m else S if p.has_objective else Q)
    if HOOK: HOOK(run, point, c)
    return c
