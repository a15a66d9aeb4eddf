"""The parts of the command line: its arguments, its inputs, and what it writes."""
