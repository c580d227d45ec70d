"""The `iohllga` command: its options, and what it prints."""

from iohllga.cli.commands import main as main  # Installed commands name it here.
