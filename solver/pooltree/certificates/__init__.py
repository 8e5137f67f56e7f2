"""Writing proofs. The checker that reads them stands apart, in `pooltree.checker`."""
