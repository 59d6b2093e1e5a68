"""Types, sizes and structural parameters (specification, chapters 3, 6, 10, 12 and 14).

A size may be any expression, and an expression needs the sizes of what it mentions. So these
modules call one another, and import each other whole.
"""
