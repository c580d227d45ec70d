"""What the search writes down of a run, and results read."""

import numpy as np

#: A row of a trace, as `ioh.logger.Analyzer` logs it.
TRACE = np.dtype([("evaluations", "<i8"), ("raw_y", "<f8")], align=True)
#: Stands for a number of iterations, or a seed, that is not known.
UNKNOWN = -1
