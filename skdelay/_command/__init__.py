"""The command: its options, its work on each file, its tables and its report."""
