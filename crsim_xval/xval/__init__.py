"""Hold another implementation of the test to ours, layer by layer."""
