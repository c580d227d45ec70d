"""What every part uses: checks, decoding files, process-wide settings, a trace's rows."""
