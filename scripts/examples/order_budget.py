"""Today's orders within a budget: a small Pyomo model that picks one of each item's weighed `options`."""

import pyomo.environ as pyo

import pyomo_twowh as tw

BUDGET = 400

today = tw.reorder("shop_items", "shop_sales", stock="shop_stock", on_order="shop_orders", by="Supplier")
options = today.options

m = pyo.ConcreteModel()
m.chosen = pyo.Var(options.index, within=pyo.Binary)
m.one_for_each_item = pyo.ConstraintList()
for rows in options.groupby(["name", "date"]).groups.values():
    m.one_for_each_item.add(sum(m.chosen[row] for row in rows) == 1)


def total(column: str, rows: list[int]) -> pyo.Expression:
    return sum(options.at[row, column] * m.chosen[row] for row in rows)


m.budget = pyo.Constraint(expr=total("order_value", options.index) <= BUDGET)
m.dairy_minimum = pyo.Constraint(expr=total("order_value", options.query("Supplier == 'North Farm'").index) >= 150)
m.cost = pyo.Objective(expr=total("expected_cost", options.index))
pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0}))

chosen = options[[m.chosen[row].value > 0.5 for row in options.index]]
extra = chosen["expected_cost"].sum() - options.loc[options["chosen"], "expected_cost"].sum()
print(f"Without a budget the orders are worth {today.orders['order_value'].sum():.2f}.")
print(f"Within {BUDGET} they are worth {chosen['order_value'].sum():.2f}, and the expected cost rises by {extra:.2f}.")
