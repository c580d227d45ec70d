"""The report: what it says, its HTML page, and its tables for a paper."""
