"""Move values between rows of floats and an instance's variables, with references resolved once."""

import ctypes
from collections.abc import Callable, Iterable, Sequence
from ctypes import byref, c_size_t
from typing import Any

from cosim.arrays import Floats
from cosim.plant.channel import Fault
from cosim.plant.variables import Scalar, Variable
from cosim.plant.worker.fmi import WARNING, Instance

_C_TYPES: dict[str, Any] = {
    "Real": ctypes.c_double,
    "Float64": ctypes.c_double,
    "Float32": ctypes.c_float,
    "Integer": ctypes.c_int,
    "String": ctypes.c_char_p,
    **{
        f"{sign}Int{bits}": getattr(ctypes, f"c_{sign.lower()}int{bits}")
        for sign in ("", "U")
        for bits in (8, 16, 32, 64)
    },
}


class Group:
    """Variables of one FMI type, got or set in one call through a buffer of that type."""

    def __init__(self, instance: Instance, variables: Sequence[Variable], verb: str) -> None:
        accessor = variables[0].address.accessor
        self.instance, self.variables, self.name = instance, variables, verb + accessor
        offsets: dict[int, int] = {}
        size = 0
        for variable in variables:
            if variable.address.reference not in offsets:
                offsets[variable.address.reference] = size
                size += variable.address.size
        self.places = [offsets[each.address.reference] + each.address.index for each in variables]
        boolean = ctypes.c_bool if instance.job.fmi3 else ctypes.c_int
        self.buffer = (_C_TYPES.get(accessor, boolean) * size)()
        references = (ctypes.c_uint * len(offsets))(*offsets)
        self.function = instance.function(self.name)
        # Converted once here, where ctypes would convert them in every call.
        self._before = (instance.component, byref(references), c_size_t.from_param(len(offsets)))
        self._after = (c_size_t.from_param(size),) if instance.job.fmi3 else ()
        if verb == "Set" and len(self.places) < size:
            # An array is set as a whole, so its other elements are given the values they have.
            instance.call("Get" + accessor, *self.arguments(self.buffer)[1:])

    @property
    def is_plain(self) -> bool:
        """Whether the buffer is exactly a row of doubles, so that the row can take its place."""
        in_order = self.places == list(range(len(self.buffer)))
        return in_order and self.buffer._type_ is ctypes.c_double

    def arguments(self, values: object) -> tuple[object, ...]:
        return (*self._before, values, *self._after)

    def get(self) -> list[Any]:
        self._call()
        return [self.buffer[place] for place in self.places]

    def set(self, values: Iterable[Scalar]) -> None:
        for place, value in zip(self.places, values, strict=True):
            self.buffer[place] = _to_c(value)
        self._call()

    def _call(self) -> None:
        if (status := self.function(*self.arguments(self.buffer))) > WARNING:
            raise self.instance.fault(self.name, status)


def _to_c(value: Scalar) -> object:
    return value.encode() if isinstance(value, str) else value


def _by_accessor(variables: Sequence[Variable]) -> list[list[int]]:
    columns: dict[str, list[int]] = {}
    for column, variable in enumerate(variables):
        columns.setdefault(variable.address.accessor, []).append(column)
    return list(columns.values())


class Transfer:
    """Gets the outputs into, or sets the inputs from, one row of a shared block: `move(row)`."""

    def __init__(
        self, instance: Instance, variables: Sequence[Variable], block: Floats, verb: str
    ) -> None:
        self._block = block
        self._groups = [
            (columns, Group(instance, [variables[column] for column in columns], verb))
            for columns in _by_accessor(variables)
        ]
        self.move: Callable[[int], None] = self._get if verb == "Get" else self._set
        if len(self._groups) == 1 and self._groups[0][1].is_plain:
            self.move = _in_place(self._groups[0][1], block)

    def _get(self, row: int) -> None:
        for columns, group in self._groups:
            self._block[row, columns] = group.get()

    def _set(self, row: int) -> None:
        values = self._block[row].tolist()
        for columns, group in self._groups:
            group.set(map(_as_input, group.variables, (values[column] for column in columns)))


def _in_place(group: Group, block: Floats) -> Callable[[int], None]:
    """The fast way: the FMU reads or writes the shared row itself."""
    memory = (ctypes.c_double * block.size).from_buffer(block.data)
    function = group.function
    prepared: dict[int, tuple[object, ...]] = {}

    def move(row: int) -> None:
        try:
            arguments = prepared[row]
        except KeyError:
            arguments = prepared[row] = group.arguments(byref(memory, row * block.strides[0]))
        if (status := function(*arguments)) > WARNING:
            raise group.instance.fault(group.name, status)

    return move


def _as_input(variable: Variable, value: float) -> Scalar:
    if variable.type == "Real":
        return value
    if variable.type == "Boolean":
        return abs(value) >= 0.5
    if not variable.admits(round(value)):
        raise Fault(f"the input '{variable.name}' cannot take the value {value:g}")
    return round(value)
