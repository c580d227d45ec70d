"""What every part uses: errors and checks, decoding files, process-wide settings, a trace's rows."""
