"""Estimates, censoring laws and simulation: arrays in, arrays out."""
