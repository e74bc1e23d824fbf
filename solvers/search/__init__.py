"""The fast search for the built-in formula. docs/proof.md proves it, and names its symbols.

The search holds a level z just under the best cost so far. With the cost written as N/D, it shows
that Φ = N - z·D is nowhere negative, or else finds a cheaper policy. Read it in this order:

    problem, rows       what is asked, and the records that hold many policies at once
    curve               the cost against the lot Q, at a given n and π
    lots, newton        the best Q on a curve
    shipments           the best n and Q at a given π
    sourcing            the best π, and the entry point: `best_policies`
    surface             the cost against the units made and the units ordered
    regions             the feasible policies in that plane
    cells               lower bounds on Φ over a part of a region
    branch_and_bound    the search through the cells

`selection` and `diagnosis` prepare the result for callers, and `meter` counts a solver's work.

Every array has an entry for each of many items, so one item and a catalogue take the same path.
Entry points silence NumPy's warnings, as infinity stands for no limit and NaN for no answer.
"""
