"""Arrays of parameters whose elements follow from each other, as in `x = {0, x[1] + 2, x[2] + 2}`.

Each mention of an element is replaced by that element's formula. Since the others would not follow
one that is set, the array cannot be set.
"""

from cosim.language import flat
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid
from cosim.language.instances.elements import Component, Variability
from cosim.language.typed import terms
from cosim.language.typed.terms import Term
from cosim.language.walking import names_in, rewritten


def recurs(binding: Term | None, component: Component) -> bool:
    if binding is None or not binding.shape or component.variability > Variability.PARAMETER:
        return False
    return any(name.origin is component for name in names_in(binding.expression))


def unfolded(binding: Term, component: Component) -> Term:
    done: dict[tuple[int, ...], flat.Expression | None] = {}
    costs: dict[tuple[int, ...], int] = {}
    world = component.world

    def formula(position: tuple[int, ...]) -> flat.Expression:
        if position not in done:
            done[position], before = None, world.steps
            done[position] = rewritten(terms.element(binding, *position).expression, mention)
            costs[position] = world.steps - before
        world.spend(1 + costs.get(position, 0))  # later stages walk each copy of a formula
        if (found := done[position]) is None:
            raise Invalid(f"'{component.path}{list(position)}' depends on itself.")
        return found

    def mention(node: object) -> flat.Expression | None:
        match node:
            case flat.Index(flat.Name(_, origin), subscripts) if origin is component:
                at = [s.value if isinstance(s, flat.Constant) else None for s in subscripts]
                if len(at) == binding.rank and None not in at:
                    return formula(tuple(map(int, filter(None, at))))
                chosen = subscripts[0]
                if binding.rank == 1 and isinstance(chosen, flat.Builtin) and chosen.name == "{}":
                    parts = (flat.Index(node.base, (each,)) for each in chosen.arguments)
                    return rewritten(flat.Builtin("{}", tuple(parts)), mention)
        return None

    sizes = [size or 0 for size in binding.shape]
    elements = [Term(formula(position), binding.type) for position in arrays.positions(sizes)]
    return terms.nested(arrays.reshape(elements, sizes)) if elements else binding
