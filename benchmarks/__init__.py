"""Speed and memory, measured beside peers in one run. Needs the [scip] extra."""
