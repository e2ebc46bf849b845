"""The computer that the work runs on: its memory, its processes and its faults."""
