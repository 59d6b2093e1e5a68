"""A model's constants as numbers modulo a prime, with the exact relations that rounding lost.

Three thirds must make one, and the cosines of three phases must make zero. Otherwise a rounding
error of 1e-16 would pass for a coefficient, and an equation be solved by dividing by it.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np

# The prime has roots of unity of this order, and so every cosine of a multiple of 1/_TURN turn.
_TURN = 2520
PRIME = 2**61 - 3151
_ROOT = pow(11, (PRIME - 1) // _TURN, PRIME)
_HALF, _MINUS_I = (PRIME + 1) // 2, pow(_ROOT, -_TURN // 4, PRIME)
_ROUNDING = 1e-14
_DENOMINATORS = np.arange(1, 145)


def inverse(value: int) -> int:
    return pow(value, -1, PRIME) if value else 0


def _cosine(angle: int) -> tuple[float, int]:
    exact = (pow(_ROOT, angle, PRIME) + pow(_ROOT, -angle, PRIME)) * _HALF
    return math.cos(math.pi * (2 * angle / _TURN)), exact


# The sines and cosines of systems of up to ten phases, and of twelve; and Clarke's factor √6.
_ANGLES = sorted({_TURN // n * k for n in (20, 24, 28, 36) for k in range(1, n // 4 + 1)})
_IRRATIONALS = [
    *map(_cosine, _ANGLES),
    (math.sqrt(6), 4 * _cosine(_TURN // 8)[1] * _cosine(_TURN // 12)[1]),
]
_VALUES = np.array([value for value, _ in _IRRATIONALS])


@cache
def residue(constant: float) -> int:
    if not math.isfinite(constant):
        return PRIME // 7
    simple = Fraction(constant).limit_denominator(1000)
    if float(simple) == constant:
        return _of_fraction(simple)
    if abs(constant) < 1000:
        if math.isclose(simple, constant, rel_tol=_ROUNDING):
            return _of_fraction(simple)
        numerators = np.outer(_DENOMINATORS, constant / _VALUES)
        whole = np.abs(numerators - numerators.round()) < _ROUNDING * np.abs(numerators)
        for row, which in np.argwhere(whole & (np.abs(numerators) < 1000)):
            factor = Fraction(round(numerators[row, which]), int(_DENOMINATORS[row]))
            return _of_fraction(factor) * _IRRATIONALS[which][1] % PRIME
    return _of_fraction(Fraction(constant))


def scrambled(*numbers: int) -> int:
    """As good as random, but the same for the same numbers."""
    return hash(numbers) % PRIME


def cos_and_sin(angle: int) -> tuple[int, int]:
    """A point on the unit circle for each angle, and its mirror image for the opposite angle."""
    turn = scrambled(min(angle, PRIME - angle))
    turn, back = (turn, inverse(turn))[:: 1 if 2 * angle < PRIME else -1]
    return (turn + back) * _HALF, (turn - back) * _HALF * _MINUS_I


def _of_fraction(number: Fraction) -> int:
    return number.numerator * inverse(number.denominator % PRIME) % PRIME
