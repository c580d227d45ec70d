"""Tables of runs: `runs.csv`, the summary, and their DataFrames."""
