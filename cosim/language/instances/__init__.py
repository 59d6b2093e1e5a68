"""Lookup, modifiers, inheritance and instantiation (specification, chapters 4, 5 and 7).

Everything is made when it is first asked for, so only the classes that a model reaches are read.
"""
