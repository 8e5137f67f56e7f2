"""Benchmarks on fixed, seeded instances."""
