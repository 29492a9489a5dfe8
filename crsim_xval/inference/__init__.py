"""The question, and the bare tests that answer it."""
