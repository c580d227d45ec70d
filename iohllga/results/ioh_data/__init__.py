"""IOH's file formats: write our zips, and import anyone's data."""
