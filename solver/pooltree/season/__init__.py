"""What a lab's past says: tomorrow's priors, and the prevalence."""
