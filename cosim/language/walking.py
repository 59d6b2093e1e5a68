"""Search and rewrite parts of the flat model."""

from collections.abc import Callable, Iterator
from typing import Any

from cosim.language import flat


def walk(node: Any) -> Iterator[Any]:
    """Every expression and statement in a node or a sequence. A shared one is entered once."""
    pending, seen = [node], set()
    while pending:
        node = pending.pop()
        if isinstance(node, flat.Name | flat.Constant):
            yield node
        elif isinstance(node, tuple | list):
            pending += node
        elif hasattr(node, "__match_args__") and id(node) not in seen:
            seen.add(id(node))
            yield node
            pending += [getattr(node, name) for name in node.__match_args__]


def names_in(node: Any) -> Iterator[flat.Name]:
    return (part for part in walk(node) if isinstance(part, flat.Name))


def rewritten(node: Any, replacement: Callable[[Any], flat.Expression | None]) -> Any:
    """A copy in which each part is replaced for which there is a replacement."""
    if isinstance(node, tuple):
        return tuple(rewritten(item, replacement) for item in node)
    if not hasattr(node, "__match_args__"):
        return node
    if (found := replacement(node)) or isinstance(node, flat.Name):
        return found or node
    parts = (getattr(node, name) for name in node.__match_args__)
    return type(node)(*(rewritten(part, replacement) for part in parts))
