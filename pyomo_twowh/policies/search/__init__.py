"""How a policy is found: by value iteration where the states are few enough, and otherwise by tuning a rule."""
