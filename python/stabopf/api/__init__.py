"""What users call from Python, and what the command line is a thin layer over."""
