"""Samples, limits, procedures and solutions: small frozen values, validated once."""
