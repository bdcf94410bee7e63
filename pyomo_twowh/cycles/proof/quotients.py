"""Quotients that are smooth although both their sides vanish together, such as the annuity's (1 − exp(−x))/x.

Bounds on such a quotient that are made from bounds on its two sides are useless except on tiny ranges. Its logarithm
is close to a straight line, so exp(polynomial) matches it to ten digits, and is easy to bound. Under production
the argument x is no single variable, so there each quotient is written as the integral that it is, by a Gauss rule.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...algebra import dot
from ..model.quadrature import unit_rule
from .forms import Atom, Form, total

_POINTS, _GREATEST_DEGREE, _ERROR = 600, 20, 1e-10


def quotient(numerator: Form, denominator: Form) -> Form:
    """The matching form if the quotient is a smooth function of one part of its numerator, or else the plain one."""
    plain = numerator / denominator
    if len(denominator.terms) > 1 and numerator.constant is None:
        for base in _bases(numerator, plain):
            own_power = Form.of(base) ** (dict(plain.factored[1]).get(base, 0) if base.kind == "variable" else 0)
            if fitted := _fitted(plain / own_power, base):
                return own_power * fitted
    return plain


def means_by_gauss(block: Any) -> dict[int, Any]:
    """By the id of each of a block's means, a sum of convex terms that comes as close to it as its `panels` allow."""
    nodes, weights = unit_rule(block.panels)
    return {
        id(mean.value): mean.factor * dot(weights, [mean.integrand(node * mean.argument) for node in nodes])
        for mean in block.means
    }


def _bases(numerator: Form, plain: Form) -> Iterator[Atom]:
    """What it might be a function of: its only variable, or a logarithm at the top of its numerator."""
    if len(plain.variables) == 1:
        yield from plain.variables
    outer = _atoms_of(numerator)
    inner = [atom for each in outer if each.kind == "exp" and each.argument for atom in _atoms_of(each.argument)]
    yield from (atom for atom in dict.fromkeys(outer + inner) if atom.kind == "log")


def _atoms_of(form: Form) -> list[Atom]:
    return [atom for monomial in form.terms for atom, _ in monomial]


def _fitted(form: Form, base: Atom) -> Form | None:
    known = _sample(sorted(form.variables | base.variables, key=lambda atom: atom.serial))
    with np.errstate(all="ignore"):
        x = base.at(known)
        logarithms = np.log(form.at(known))
    if not (np.ndim(logarithms) and np.isfinite([x, logarithms]).all() and np.ptp(x) > 0):
        return None
    middle = (x.max() + x.min()) / 2
    radius = np.ptp(x) / 2
    for degree in range(_GREATEST_DEGREE + 1):
        basis = chebyshev.chebvander((x - middle) / radius, degree)
        series = np.linalg.lstsq(basis, logarithms)[0]
        if abs(basis @ series - logarithms).max() <= _ERROR:
            unit = (Form.of(base) - middle) / radius
            coefficients = chebyshev.cheb2poly(series).tolist()
            return total(coefficient * unit**power for power, coefficient in enumerate(coefficients)).apply("exp")
    return None


def _sample(variables: list[Atom]) -> dict[Atom, np.ndarray]:
    """The corners, and points that crowd towards the ends of each range, where a logarithm changes fastest."""
    crowded = np.random.default_rng(0).beta(0.25, 0.5, (_POINTS, len(variables)))
    units = np.vstack([crowded, list(product([0, 1], repeat=len(variables)))])
    return {atom: np.interp(units[:, index], [0, 1], atom.range) for index, atom in enumerate(variables)}
