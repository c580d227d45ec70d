"""Read graphs: a file for each format, and `formats` to tell which one a text has."""
