"""This package states the search for the best tree of pooled tests as constraints.

A set of samples is a bit mask, in which bit i stands for sample i, and an outcome is the set of
samples that are positive.

The modules are best read in this order:

- `outcomes` and `tree` have masks, weights and trees.
- `rules` says which tests may come next, and `graph` links all states by the tests between them.
- `cpsat` and `maxsat` state the choice of a tree in that graph, each for its kind of solver.
- `linear` restates the model of `cpsat` as a linear program, for the files MPS and LP.
- `budgets` makes the graph smaller. `mixtures` cuts by scenarios, and is kept for older programs.
- `two_rounds` is a model of its own, for two rounds of tests, and `last_round` makes its tree.

The classic problem has independent samples, every outcome possible and every test at a price of 1.
The other modules use that to go faster:

- `clauses` says what some results have shown, and `sat` asks a SAT solver about that.
- `situations` adds a lab's limits, and takes the place of `rules`.
- `cuts` takes the place of `budgets`, with help from `floors` and `ties`.
"""
