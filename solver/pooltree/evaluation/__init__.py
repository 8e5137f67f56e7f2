"""What a plan is worth: its lower bound, its accuracy, and simulated runs."""
