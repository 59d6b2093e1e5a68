"""A scenario's controller under another master: how it is packed, and how it runs there."""
