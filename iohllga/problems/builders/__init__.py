"""Turn an experiment's problem table into a problem, with all that is known of it."""
