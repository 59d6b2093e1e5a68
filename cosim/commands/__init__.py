"""One module for each command. Only these and `cli` print; each imports its libraries late."""
