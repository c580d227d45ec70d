"""Run experiments: plan them, do the runs that the store lacks, and write the files."""
