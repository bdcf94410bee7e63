"""Each day's orders for a catalogue, from its sales and its stock: `reorder`, `backtest`, and what a planner is
told."""
