"""What each quantity of a cycle and each component of a block means, and so which names are taken."""

QUANTITIES = {
    "cycle_time": "The time between deliveries, or between production runs.",
    "stock_time": "The time for which the stock lasts, not counting the safety stock.",
    "rented_time": "The age of the stock at which the rented warehouse is empty.",
    "shortage_time": "The time without stock in each cycle.",
    "order_quantity": "The units in each order or production run, including backorders and any write-off.",
    "peak_stock": "The stock in both warehouses just after a delivery, or when a production run stops.",
    "peak_backlog": "The units on backorder when a delivery arrives or a production run starts.",
    "fill_rate": "The share of the demand that is met without a wait.",
    "preservation_spend": "The spending on preservation per unit time.",
    "owned_time": "The age of the stock at which the owned warehouse is empty.",
    "owned_stock": "The peak stock in the owned warehouse, including the safety stock.",
    "rented_stock": "The peak stock in the rented warehouse.",
    "units_sold": "The units sold in each cycle, from stock and as backorders.",
    "units_decayed": "The units that decay in each cycle.",
    "units_lost": "The sales that are lost in each cycle.",
    "unit_cost_paid": "The average unit cost after any discount.",
    "revenue": "The income from sales.",
    "cost": "The sum of the cost components below.",
}
# The symbols of Dye, Ouyang and Hsieh, and of the manual's page on the model.
_SYMBOLS = {
    **{"cycle_time": "T", "rented_time": "t_w", "stock_time": "t_1", "shortage_time": "t_2", "order_quantity": "Q"},
    **{"peak_stock": "S", "peak_backlog": "B", "preservation_spend": "ξ", "units_written_off": "U"},
    **{"unit_cost_paid": "c", "safety_stock": "s", "cycles": "N"},
}
MORE_QUANTITIES = {
    "units_written_off": "The units of each order that are discarded on delivery.",
    "safety_stock": "The stock that is left when a delivery arrives.",
    "production_time": "The length of each production run. It is 0 without a `production_rate`.",
    "owned_held": "The integral of the owned stock over one cycle, undiscounted.",
    "rented_held": "The integral of the rented stock over one cycle, undiscounted.",
}
_OTHER_COMPONENTS = {
    "rents": "1 if the plan uses the rented warehouse.",
    "cycles": "The number of cycles in the horizon.",
    "packs": "The number of packs in each order.",
    "discount": "1 for the price break that the order earns, by its quantity.",
    "decision": "The continuous decisions, each divided by its scale.",
    "scale": "The rough size of each decision.",
    "ceiling": "The internal upper bound of each decision and count, on which no optimum rests.",
    "owned_duration": "The time for which the owned warehouse serves the demand.",
    "rented_duration": "The time for which the rented warehouse serves the demand.",
    "shortage_duration": "The time for which demand goes short.",
    "survival": "The share of the second warehouse's stock that outlasts its wait.",
    "safety_peak": "The safety stock just after a delivery, which allows for its decay.",
    "owned_left": "The owned stock when its turn comes to serve, after a production run.",
    "space_used": "The space that the peak owned stock takes.",
    "oldest_age": "The greatest age at which a unit is sold.",
    "cycle_weight": "What turns an amount that is paid at the start of each cycle into the objective's terms.",
    "per_time": "A cycle's amounts over its length, undiscounted. The two held amounts are mean stocks.",
    "net_cost": "The expression to minimise: the cost, less the revenue if the objective is profit.",
    "objective_value": "The cost or the profit, whichever is the item's objective.",
    "limit": "The item's limits in its own units, so that a dual value is a shadow price.",
    "rent_to_store": "Only a plan that rents uses the rented warehouse.",
    "fill_to_rent": "A plan that rents fills the owned warehouse first.",
    "fill_horizon": "The cycles fill the horizon: T = H/N.",
    "whole_packs": "The order is a whole number of packs.",
    "one_discount": "The order earns at most one price break.",
    "earn_discount": "The order reaches the quantity of its price break.",
    "keep_safety_stock": "The owned stock does not decay below the safety stock while it waits.",
    "outpace_demand": "The production rate exceeds the demand.",
    "active_to_rent": "An idle block rents nothing.",
    "idle_slack": "What frees an idle block of each constraint.",
    "is_active": "1 unless the host has switched the block off.",
    "linked": "The host's terms that replace parameters.",
    "implied": "The integrals, levels and times that follow from the decisions.",
    "implied_value": "The formula of each implied variable.",
    "implied_by": "Each implied variable equals its formula.",
    "shared_terms": "The integrals and other subexpressions that several components use.",
    "side": "For each min or max in a formula, 1 if its second argument is the one that counts.",
    "condition": "The linked parameters stay in their ranges, and each side is the true one.",
    "parameter_terms": "Each parameter as the formulas use it.",
    "scaling_factor": "One over the rough size of each variable and constraint that is in the item's own units.",
}
# What an extra cost or a constraint may use.
IN_FORMULAS = (*(name for name in QUANTITIES | MORE_QUANTITIES if name not in ("revenue", "cost")), "cycles", "packs")
# The other result columns and attributes of a block. A test keeps this list whole.
_ALSO_TAKEN = """
    status message rent_saving ramp_phase credit_phase binding_limits solver reorder_point block source_file added
    ordering purchase owned_holding rented_holding decay backlog lost_sales preservation rent transfer
    chosen discount_from parameter rank value change_percent
    instance formulation panels param plan build decided definitions sized has_kinks means first_guess as_built
    constraints_as_built own_links sizes active index ctype doc local_name component display pprint clone write clear
    items keys values activate deactivate parent_block parent_component model root_block type
""".split()  # noqa: SIM905


def is_taken(name: str) -> bool:
    """Whether a user's name would hide a result column or a part of the block."""
    is_derived = name.startswith("define_") or name.endswith(("_when_open", "_given"))
    return is_derived or any(name in names for names in (QUANTITIES, MORE_QUANTITIES, _OTHER_COMPONENTS, _ALSO_TAKEN))


def doc_of(component: str) -> str:
    """The description for a block's component that is neither a parameter nor a cost."""
    if component.startswith("define_"):
        return f"{component.removeprefix('define_')} follows from the decisions."
    if component.endswith("_when_open"):
        return f"{doc_of(component.removesuffix('_when_open'))} It counts only while the block is active."
    meaning = (QUANTITIES | MORE_QUANTITIES | _OTHER_COMPONENTS)[component]
    return f"{_SYMBOLS[component]}: {meaning}" if component in _SYMBOLS else meaning
