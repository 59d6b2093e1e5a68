"""A controller as an FMU: a small library that relays FMI's calls to a Python process."""
