"""One module for each command. Only these print; each imports its libraries late."""
