"""IOH problems, and their evaluators for the compiled engine."""
