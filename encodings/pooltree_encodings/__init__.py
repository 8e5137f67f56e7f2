"""The mathematics of pooled testing as constraints, with plain integers in and out.

A set of samples is a bit mask: bit i stands for sample i. An outcome is the set of positives.
"""
