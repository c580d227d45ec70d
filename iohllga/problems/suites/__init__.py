"""What we know of IOH's own problems: their instances, true optima and evaluators."""
