"""What each quantity of a cycle means."""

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
