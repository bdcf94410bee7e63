"""Gauss-Legendre integration over a phase whose length is a variable.

The papers' closed forms divide by decay, impatience and discount rates, so they fail at zero and lose their
digits near it. Quadrature divides by none of them, and lets any parameter be a variable.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from pyomo.core.expr import exp, log

from ...algebra import Term, clip, dot, is_number, is_zero, positive_part, times
from .naming import Namer

# Given a piece's start and length and some points in [0, 1]: where they go in [0, 1], and the map's slope.
Spacing = Callable[[Term, Term, list[float]], tuple[list[Term], list[Term]]]
Imply = Callable[[Term, str], Term]  # from a term, and the quantity whose size it has, to what stands for it
Integrand = Callable[[Term], Term]


class _Gauss(NamedTuple):
    """Nodes and weights on [0, 1], and the matrix that integrates from 0 to each node."""

    nodes: list[float]
    weights: list[float]
    from_start: list[list[float]]

    @classmethod
    def of(cls, count: int) -> "_Gauss":
        nodes, weights = legendre.leggauss(count)
        basis = np.linalg.inv(legendre.legvander(nodes, count - 1))
        matrix = legendre.legval(nodes, legendre.legint(basis, lbnd=-1)).T
        return cls(((nodes + 1) / 2).tolist(), (weights / 2).tolist(), (matrix / 2).tolist())

    @property
    def to_end(self) -> list[list[float]]:
        return [row[::-1] for row in self.from_start[::-1]]


_USUAL = _Gauss.of(8)
_MIDPOINT = _Gauss.of(1)  # It is exact on straight lines, and gives the textbook's triangles.
_TANH_SINH = -4.0, 2.9  # Its nodes then reach to 1e-37 from the start and 1e-12 from the end.
_NEAR_ZERO = 1e-10  # the x⁴ at which a short rule's error is as small as the rounding of a quotient by x


@dataclass
class Panel:
    """The nodes of one Gauss rule, on all or part of a piece within which nothing has a kink."""

    name: Namer
    gauss: _Gauss
    start: Term
    length: Term
    width: float  # the panel's share of the piece, before spacing
    positions: list[Term]
    slopes: list[Term]

    @cached_property
    def end(self) -> Term:
        return self.name(self.start + self.length)

    @cached_property
    def points(self) -> list[Term]:
        return [self.name(self.start + self.length * position) for position in self.positions]

    def linear(self, function: Callable[[Term], Term], size: str = "") -> list[Term]:
        """At the nodes, a function that is linear within the piece. Its kinks are met at the ends only."""
        first, last = function(self.start), function(self.end)
        if first is last or (is_zero(first) and is_zero(last)):
            return [first] * len(self.positions)
        first = self.name(first, size=size)
        rise = self.name(last - first, size=size)
        return [first + rise * position for position in self.positions]

    def integral(self, values: Sequence[Term], above: Term = 0.0) -> Term:
        """The integral over the panel, or over what lies `above` one of the cuts."""
        length = self.length
        if not is_zero(above):
            length = positive_part(self.end - above) - positive_part(self.start - above)
        return times(self.width, length, dot(self.gauss.weights, self._spaced(values)))

    def partial_integrals(self, values: Sequence[Term], *, to_end: bool) -> list[Term]:
        """The integral from the panel's start to each node, or from each node to its end."""
        length = self.name(times(self.width, self.length))
        spaced = [self.name(value) for value in self._spaced(values)]
        return [length * dot(row, spaced) for row in (self.gauss.to_end if to_end else self.gauss.from_start)]

    def _spaced(self, values: Sequence[Term]) -> list[Term]:
        return [slope * value for slope, value in zip(self.slopes, values, strict=True)]


def even(start: Term, length: Term, points: list[float]) -> tuple[list[Term], list[Term]]:
    return points, [1] * len(points)


def squared(start: Term, length: Term, points: list[float]) -> tuple[list[Term], list[Term]]:
    """Crowds the nodes at the start of a piece, where a fractional power of the age is not smooth."""
    return [point**2 for point in points], [2 * point for point in points]


def fourth_power(start: Term, length: Term, points: list[float]) -> tuple[list[Term], list[Term]]:
    """Crowds them further, for a stated curve that may even be infinite there."""
    return [point**4 for point in points], [4 * point**3 for point in points]


def finest(*spacings: Spacing) -> Spacing:
    return next(spacing for spacing in (fourth_power, squared, even) if spacing in spacings)


def geometric(rate: Term, name: Callable[[Term], Term]) -> Spacing:
    """Spaces the nodes evenly in log(1 + rate·x), which suits a curve that falls on the scale 1/rate."""

    def spacing(start: Term, length: Term, points: list[float]) -> tuple[list[Term], list[Term]]:
        # The constant keeps the map regular at a rate or a length of zero.
        stretch = name(0.1 + rate * length / (1 + times(rate, start)))
        exponent = name(log(1 + stretch))
        slope = name(exponent / stretch)
        powers = [name(exp(point * exponent)) for point in points]
        return [name((power - 1) / stretch) for power in powers], [name(slope * power) for power in powers]

    return spacing


def _edges(panels: int) -> list[float]:
    """Where the panels of [0, 1] meet. Of many, a fifth shrink towards each end, to follow a steep exponential."""
    graded = panels // 5
    equal = np.linspace(0, 1, panels - 2 * graded + 1).tolist()
    near = [equal[1] / 4**level for level in range(1, graded + 1)]
    return sorted([*equal, *near, *(1 - edge for edge in near)])


def unit_rule(panels: int) -> tuple[list[float], list[float]]:
    """The nodes and weights of so many panels on [0, 1]."""
    spans = list(pairwise(_edges(panels)))
    nodes = [left + (right - left) * node for left, right in spans for node in _USUAL.nodes]
    return nodes, [(right - left) * weight for left, right in spans for weight in _USUAL.weights]


@cache
def mean_rule(panels: int, *, is_rough: bool) -> tuple[list[float], list[float]]:
    """Nodes and weights on [0, 1] for a curve's mean. The tanh-sinh rule takes one that is infinite at 0."""
    if not is_rough:
        gauss = _Gauss.of(round(8 * panels**0.5))
        return gauss.nodes, gauss.weights
    steps, width = np.linspace(*_TANH_SINH, round(24 * panels**0.3), retstep=True)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    weights = width * np.pi * np.cosh(steps) * nodes * (1 - nodes)
    return nodes.tolist(), (weights / weights.sum()).tolist()


def pieces(name: Callable[[Term], Term], start: Term, length: Term, cuts: Sequence[Term]) -> list[tuple[Term, Term]]:
    """The start and the length of each piece. A cut that falls outside leaves one of length zero."""
    cuts = list(cuts)
    for i, j in combinations(range(len(cuts)), 2):  # This sorts them.
        excess = name(positive_part(cuts[i] - cuts[j]))
        cuts[i], cuts[j] = name(cuts[i] - excess), name(cuts[j] + excess)
    offsets = [name(clip(name(cut - start), length)) for cut in cuts]
    return [(name(start + low), name(high - low)) for low, high in pairwise([0.0, *offsets, length])]


class Mean(NamedTuple):
    """A mean value of a function.

    `value` is a closed form for `factor` times the mean of the `integrand` between 0 and the `argument`.
    """

    value: Term
    factor: Term
    integrand: Integrand
    argument: Term


def _falling(x: Term) -> Term:
    return exp(-x)


def _reciprocal(x: Term) -> Term:
    return 1 / (1 + x)


@dataclass
class Quadrature:
    name: Namer
    panels_per_piece: int
    imply: Imply
    is_linear: bool = False
    means: list[Mean] = field(default_factory=list)

    def panels(self, start: Term, length: Term, cuts: Sequence[Term], spacing: Spacing = even) -> list[Panel]:
        """Cover [start, start + length], cut wherever an integrand has a kink, so that no case has to be enumerated."""
        if is_zero(length):
            return []
        gauss, panels = _MIDPOINT if self.is_linear else _USUAL, []
        for piece in pieces(self.name, start, length, cuts):
            for left, right in pairwise(_edges(self.panels_per_piece)):
                points = [left + (right - left) * node for node in gauss.nodes]
                panels.append(Panel(self.name, gauss, *piece, right - left, *spacing(*piece, points)))
        return panels

    def annuity(self, rate: Term, length: Term) -> Term:
        """a(T) = ∫₀ᵀ exp(−Rt) dt, to 1e-13 for any x = RT.

        It is a mean of T·(1 − exp(−x))/x, weighted by x⁴, and of Simpson's rule, which takes over near x = 0.
        """
        if is_zero(rate):
            return length
        x = self.name(rate * length)
        halfway = self.name(exp(-x / 2))
        simpson = (1 + 4 * halfway + halfway**2) / 6
        return self._mean(length, _falling, x, 1 - halfway**2, simpson)

    def time_to_grow(self, rate: Term, amount: Term) -> Term:
        """The T at which ∫₀ᵀ exp(kt) dt is the amount A, to 1e-12 for any x = kA from 0 up.

        It is a mean of A·log(1 + x)/x, weighted by x⁴, and of Gauss's rule of two nodes, which takes over near x = 0.
        """
        if is_zero(rate):
            return amount
        x = self.name(rate * amount)
        gauss = (6 + 3 * x) / (6 + 6 * x + x**2)
        return self._mean(amount, _reciprocal, x, log(1 + x), gauss)

    def _mean(self, factor: Term, integrand: Integrand, x: Term, integral: Term, near_zero: Term) -> Term:
        value = self.name(factor * (x**3 * integral + _NEAR_ZERO * near_zero) / (x**4 + _NEAR_ZERO))
        if not is_number(value):
            self.means.append(Mean(value, factor, integrand, x))
        return value
