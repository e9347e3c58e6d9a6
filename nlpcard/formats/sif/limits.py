"""The most that a SIF deck may ask for."""

MAX_LOOP_WORK = 50_000_000  # cards run, counting each turn of each loop
MAX_LOOP_DEPTH = 10  # the specification allows 3
MAX_NAMES = 3_000_000  # variables, groups, elements and parameters together
MAX_COEFFICIENTS = 12_000_000  # linear and quadratic terms, uses of elements, and the arguments of elements
MAX_ARGUMENTS = 1_000  # variables and parameters of one element type or group type
MAX_INTEGER = 2**53
MAX_WARNINGS = 20
