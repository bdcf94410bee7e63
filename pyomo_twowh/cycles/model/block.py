"""`InventoryBlock`, which puts an item into any Pyomo model."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.core.expr import is_constant, is_fixed

from ...algebra import Term, is_number, is_zero, reached_terms, times
from ...descriptions import doc_of
from ...errors import InputError
from ...formulas.dependencies import rules_of
from ...formulas.item import stated_names
from ...formulas.tables import Range
from ...hosts import from_rule, in_units_of, is_term, member_of
from ...instance import Instance, suggestion
from ...parameters import FIELDS, NOT_LINKED, NUMERIC, TABLES
from ...solvers.walking import Evaluator
from .choices import CHOICES, COUNTS
from .costs import COMPONENTS
from .decisions import DECISIONS
from .formulation import formulate
from .mutable_params import BlockParameters, add_decisions, add_parameters, why_not_settable, would_be_ignored
from .naming import ScalingSuffix
from .natural_scales import InitialPoint, initial_point
from .scope import LEAST_SPARE, out_of_scope, require_in_scope
from .spaces import Full, Reduced, update_defined
from .statements import Statements
from .terms import Terms

if TYPE_CHECKING:
    from ..reports.plan import Plan

_SPACES = {"reduced": Reduced, "full": Full}
_SOLVER_NOISE = 1e-6  # by which a linked value may fall below 0
MONEY = {*COMPONENTS, "cost", "revenue", "net_cost", "objective_value"}
_SETTABLE = {*FIELDS} - {"name", "model", *TABLES}  # A block has attributes of two, and users their own of the others.

InventoryBlock: Any = None  # `declare_custom_block` puts the class here


@declare_custom_block("InventoryBlock", rule="build")
class InventoryBlockData(BlockData):
    """A Pyomo block with the variables, constraints and costs of one item with steady demand.

    Call it as `InventoryBlock(*index_sets, instance, link=None, active=None, panels=1, formulation="reduced")`. It adds
    no objective, so put its `net_cost` into yours. Results such as `order_quantity` and `owned_stock` are components
    that your constraints can use. After the solve, `results` or the block's own `plan` reads and checks the plan.

    Parameters
    ----------
    instance
        An `Instance`, a mapping from each index to one, or a rule that gives one from the model and the index.
    link
        A mapping from numeric parameters, or the instance's constants and decisions, to the variables, mutable
        parameters or expressions of your model that replace them. It takes precedence over the instance's own `link`
        and `decide`. An indexed component or a mapping gives each member of an indexed block its own.
    active
        A binary variable of your model, or one for each member. When it is 0, the block costs nothing and holds
        nothing.
    panels
        The number of Gauss-Legendre rules for each piece of an integral. Raise it if `results` warns that the block
        is inaccurate.
    formulation
        With "full", the times and the order are variables in the item's units, and its numbers are mutable parameters.
        With "reduced", the only continuous variables are the scaled `decision`.

    Raises
    ------
    InputError
        If an argument cannot be used, or a parameter cannot be linked.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1, rented_capacity=0)
    >>> m = pyo.ConcreteModel()
    >>> m.size = pyo.Var(bounds=(0, 1000))
    >>> m.item = InventoryBlock(instance=item, link={"owned_capacity": m.size})
    >>> m.total = pyo.Objective(expr=m.item.net_cost + 1.5 * m.size)
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("twowh_ipopt").solve(m))
    >>> round(m.size.value), round(pyo.value(m.total))
    (50, 200)
    """

    def build(
        self,
        *index: Any,
        instance: Any = None,
        link: Mapping[str, Any] | None = None,
        active: Any = None,
        panels: int = 1,
        formulation: str = "reduced",
    ) -> None:
        if formulation not in _SPACES:
            raise InputError(f"formulation must be reduced or full, not {formulation!r}.", self.name)
        self.formulation, self._kind = formulation, InventoryBlockData
        self.panels = panels = self._member(panels, "panels")
        if not (isinstance(panels, int) and panels >= 1):
            raise InputError(f"panels must be a whole number at least 1, not {panels!r}.", self.name)
        self.instance = self._member(from_rule(instance, self), "instance")
        if not isinstance(self.instance, Instance):
            found = type(self.instance).__name__
            raise InputError(f"instance must be an Instance, or a mapping of them, not {found}.", self.name)
        links = {name: self._member(term, f"the link for {name}") for name, term in (link or {}).items()}
        active = self._member(active, "active")
        problems = _link_problems(self.instance, links)
        if not (active is None or is_term(active)):
            problems.append(f"active must be a binary Var, such as a disjunct's binary_indicator_var, not {active!r}.")
        if problems:
            raise InputError(problems, self.name)
        links |= {name: self._in_own_units(name, term) for name, term in links.items() if name in NUMERIC}
        self.is_active = pyo.Expression(expr=1 if active is None else active + 0)
        self.param, statements = BlockParameters(self.is_active), Statements(self)
        own = add_parameters(self, links)
        own_links = _own_links(self, own | links, statements)
        self.own_links, links = list(own_links), links | own_links
        self.linked = pyo.Expression(list(links), initialize=links)
        constants = {name: float(pyo.value(term)) for name, term in links.items() if is_constant(term)}
        links = {name: self.linked[name] for name in links} | constants
        active = None if active is None else self.is_active
        numbers = Terms.of(self.instance, links, active)
        if faults := list(out_of_scope(numbers)):
            raise InputError(faults, self.name)
        if numbers.shortages and not is_zero(numbers.safety_stock):
            raise InputError("shortages is true, but with a linked safety stock none is planned: remove it.", self.name)

        terms = Terms.of(self.instance, links, active, own)
        initial = initial_point(self.instance, numbers)
        space = _SPACES[formulation](self, terms, initial)
        cycle, _ = formulate(space, panels, statements)
        self.sizes = space.sizes_of_conditions
        self.decided, self.definitions, self.sized = space.decided, space.definitions, space.sized
        self.has_kinks = bool(cycle.kinks)
        rates = {name: times(amount, 1 / cycle.length) for name, amount in cycle.amounts().items()}
        rates = {name: times(1 if active is None else active, rate) for name, rate in rates.items()}
        self.per_time = pyo.Expression(list(rates), initialize=rates)
        _keep_output_above_demand(self, terms)
        _start_at(self, initial)
        _add_scaling(self, initial.sizes | sizes_of_conditions(self))
        self.constraints_as_built = [(each, each.expr) for each in self.component_data_objects(pyo.Constraint)]
        self.as_built = {name: self.component(name).arg(0) for name in _editable(self)}
        for component in self.component_objects(descend_into=False):
            name = component.local_name
            component.doc = component.doc or _doc(self.instance, name)

    def plan(self) -> "Plan":
        """Return the solved block's `Plan`, with the model's own figures, after checking it as `results` does.

        Raises
        ------
        SolveError
            If the block is unsolved or idle, or its plan is not sound.
        """
        from ..results import plan_of  # The reports stand above the model.

        return plan_of(self)

    def __setattr__(self, name: str, value: Any) -> None:
        """Pyomo would keep a number for a parameter without a `Param` as a plain attribute, which nothing reads."""
        if name in _SETTABLE and "as_built" in vars(self) and would_be_ignored(self, name, value):
            raise InputError(why_not_settable(self, name), self.name)
        super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        if name in _SETTABLE and "as_built" in vars(self) and name in self.linked:
            return self.param[name]
        return super().__getattr__(name)

    def _in_own_units(self, name: str, term: Term) -> Term:
        try:
            return in_units_of(self.instance, name, term)
        except InputError as error:
            raise InputError(error.problems, self.name) from None

    def _member(self, value: Any, what: str) -> Any:
        """This member's own part of a keyword argument, which every member receives whole."""
        return member_of(value, self.index(), what, self.name)


def _set_on_indexed(block: Any, name: str, value: Any) -> None:
    if name in _SETTABLE:
        raise InputError(f"{name} belongs to each member of this indexed block: set {block.name}[index].{name}.")
    pyo.Block.__setattr__(block, name, value)


InventoryBlock.__doc__ = InventoryBlockData.__doc__
InventoryBlock._indexed_custom_block.__setattr__ = _set_on_indexed


def _own_links(block: Any, given: dict[str, Term], statements: Statements) -> dict[str, Term]:
    """The item's decisions and links, but for those that the host replaces."""
    item = block.instance
    decisions = add_decisions(block, given)
    if not item.link:
        return decisions
    rules = rules_of(vars(item), {*stated_names(item), *given})
    rules = tuple((name, rule) for name, rule in rules if name not in given)
    linked = statements.links(vars(item) | given | decisions, rules)
    return decisions | {name: term for name, term in linked.items() if name in item.link}


def sizes_of_conditions(block: Any) -> dict[str, float]:
    """The size of each of the item's own constraints at the block's present values."""
    value, sizes = Evaluator(), {}
    for name, term in block.sizes.items():
        with suppress(ArithmeticError, ValueError, TypeError):
            sizes[name] = value(term) or 1.0
    return sizes


def _keep_output_above_demand(block: Any, terms: Terms) -> None:
    """Where the host chooses either of them. At a lower rate the model would give negative stock."""
    if terms.produces and not is_fixed(spare := terms.production_rate - terms.demand):
        block.outpace_demand = pyo.Constraint(expr=spare / (block.instance.demand or 1) >= LEAST_SPARE)


def _add_scaling(block: Any, sizes: Mapping[str, float]) -> None:
    """Add the scaling factors.

    Some writers refuse an exported suffix. Our own solvers also read the local one of the reduced formulation.
    """
    direction = pyo.Suffix.EXPORT if block.formulation == "full" else pyo.Suffix.LOCAL
    block.scaling_factor = ScalingSuffix(direction=direction)
    block.scaling_factor.update([(component, 1 / sizes.get(quantity, 1.0)) for component, quantity in block.sized])


def _start_at(block: Any, initial: InitialPoint) -> None:
    set_choices(block, initial.plan)
    for count in COUNTS:
        for variable in count.variables(block):
            variable.setub(block.ceiling[count.name])
    block.first_guess = {}
    for name, (variable, unit) in block.decided.items():
        # Just off the round numbers, so that `results` can tell a block that no solver has touched.
        start = min(initial.plan[DECISIONS[name].quantity] / pyo.value(unit), variable.ub)
        variable.value = block.first_guess[name] = 0.9999 * start
    update_defined(block)


def bounded_within(block: Any) -> dict[str, Any]:
    """The variables that have a `ceiling`, by its index."""
    counts = {count.name: variable for count in COUNTS for variable in count.variables(block)}
    return {name: decided.variable for name, decided in block.decided.items()} | counts


def _editable(block: Any) -> list[str]:
    """The names of the results that are expressions, each after those that it uses."""
    expressions = block.component_objects(pyo.Expression, descend_into=False)
    return [each.local_name for each in expressions if not each.is_indexed()]


def edits_of(block: Any) -> dict[str, Term]:
    """The expressions that the user has changed, with what each was."""
    present = {name: block.component(name).arg(0) for name in block.as_built}
    return {
        name: built
        for name, built in block.as_built.items()
        if present[name] is not built and not (is_number(built) and is_number(present[name]) and built == present[name])
    }


def lost_edits(block: Any) -> list[str]:
    """A cost that the item does not have is left out of the sum, so an edit to it would do nothing."""
    edited = [
        name for name, built in edits_of(block).items() if name in MONEY and (is_zero(built) or name == "revenue")
    ]
    reached = reached_terms([block.net_cost]) if edited else {}
    return [
        f"{block.name}.{name} was edited, but this item's objective has no such term: edit cost instead."
        for name in edited
        if id(block.component(name)) not in reached
    ]


def present_instance(block: Any, value: Callable[[Term], float], *, fixes_decisions: bool = True) -> Instance:
    """The block's instance, with the present values of its parameters and of what is linked."""
    left = () if fixes_decisions else block.own_links
    links = {name: value(term) for name, term in block.linked.items() if name not in left}
    links = {name: 0.0 if name in FIELDS and -_SOLVER_NOISE < number < 0 else number for name, number in links.items()}
    decide = block.instance.decide
    for name in links:
        if name == "cycles" or (name in decide and name in block.own_links and Range.of(decide[name]).is_whole):
            links[name] = round(links[name])
    changes = block.param.values_now() | links
    return require_in_scope(block.instance.replace(**changes)) if changes else block.instance


def _doc(item: Instance, name: str) -> str:
    if name not in COMPONENTS and name not in item.extra_costs:
        return doc_of(name)
    formula = item.extra_costs.get(name) or (COMPONENTS[name].__doc__ or "").partition("\n")[0]
    return f"The cost of {name.replace('_', ' ')} in the objective. For one cycle it is {formula}"


def set_choices(block: Any, plan: Any) -> None:
    for choice in CHOICES:
        for position, variable in enumerate(choice.variables(block)):
            # A count that only a link brings in has no value yet.
            variable.set_value(int(np.nan_to_num(choice.fixes(np.array(plan[choice.name]), position), nan=1)))


def choice_of(block: Any) -> dict[str, int]:
    return {choice.name: choice.read(block) for choice in CHOICES}


def _link_problems(instance: Instance, links: Mapping[str, Term]) -> list[str]:
    problems = []
    for name, term in links.items():
        is_symbol = name in instance.constants or name in instance.decide
        if name not in FIELDS and not is_symbol:
            problems.append(f"{name} cannot be linked: it is not a parameter.{suggestion(name, NUMERIC)}")
        elif name not in NUMERIC and not is_symbol:
            problems.append(f"{name} cannot be linked: it is not a number. Set it in the instance.")
        elif name in NOT_LINKED:
            problems.append(f"{name} cannot be linked: {NOT_LINKED[name]}.")
        elif name == "pack_size" and instance.horizon < inf and not instance.write_off:
            problems.append("pack_size needs write_off within a horizon: set write_off in the instance.")
        elif name in ("horizon", "cycles") and instance.horizon == inf:
            problems.append(f"{name} cannot be linked in an infinite horizon: give the instance a horizon.")
        elif not is_term(term):
            problems.append(f"{name} must be linked to a Var, a Param or an expression, not {term!r}.")
        elif not is_constant(term) and pyo.value(term, exception=False) == inf:
            problems.append(f"{name} is linked to a term that is inf and may change: give it a large number.")
    lacks_cost = instance.rented_holding_cost is None and "rented_holding_cost" not in links
    if "owned_capacity" in links and instance.rented_capacity > 0 and lacks_cost:
        problems.append(
            "owned_capacity is linked, so stock may overflow: give the instance a rented_holding_cost, "
            "or set its rented_capacity to 0."
        )
    return problems


def new_model(instance: Instance, **keywords: Any) -> pyo.ConcreteModel:
    """The block `item`, with its `objective`."""
    model = pyo.ConcreteModel(name=getattr(instance, "name", "") or "two_warehouses")
    model.item = InventoryBlock(instance=instance, **keywords)
    sense = pyo.maximize if instance.objective == "profit" else pyo.minimize
    model.objective = pyo.Objective(expr=model.item.objective_value, sense=sense, doc=model.item.objective_value.doc)
    return model
