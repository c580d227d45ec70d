"""Draw what the analysis has computed, with matplotlib."""
