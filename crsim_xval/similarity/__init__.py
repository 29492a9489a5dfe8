"""The similarity test."""
