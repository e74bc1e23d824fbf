"""What a policy costs: the item, the formula, the Pyomo block and the simulation."""
