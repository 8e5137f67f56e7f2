"""Quick procedures and bounds that come without a proof of optimality."""
