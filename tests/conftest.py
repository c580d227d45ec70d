import os

# The tests run side by side, so each keeps to one core unless it asks for more jobs.
os.environ |= {"LOKY_MAX_CPU_COUNT": "1", "OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}
