import os

# The command does the same, and results can depend on the number of threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
