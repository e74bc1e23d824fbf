"""What is done with a whole model of linear blocks: `true_cost` and `solve_milp`."""
