"""The paper's methods: an optimal tree for the whole batch, or for each of its tuples."""
