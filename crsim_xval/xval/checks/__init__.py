"""The comparisons, by subject. rules.py lists them, and says when each applies."""
