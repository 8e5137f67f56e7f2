"""What a plan is: steps, evidence, and how the next round follows from them."""
