"""What the solvers share that take the whole problem as equations."""
