"""Simulate from a fitted model: by subjects, by counts, by cells, or in the limit."""
