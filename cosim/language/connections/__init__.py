"""Connection sets and their equations (specification, chapters 9 and 15)."""
