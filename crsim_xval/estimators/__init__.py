"""Estimates from one sample or two: arrays in, arrays out."""
