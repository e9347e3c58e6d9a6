"""How large a program may be. Past a limit, a deck is refused with a message that names it."""

MAX_ARRAY = 10_000_000  # elements of one array
MAX_DATA = 1_000_000  # values of all DATA statements
MAX_CALL_DEPTH = 50  # subprograms and statement functions that are under way at once
MAX_STEPS = 3_000_000  # statements run in one evaluation; a long statement counts as several
MAX_OPERATIONS = 1_000_000  # operations that depend on the variables
MAX_ENTRIES = 10_000_000  # of a Jacobian or a Hessian
