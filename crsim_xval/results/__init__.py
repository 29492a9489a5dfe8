"""From a question to its answer: the test, its check, its warnings, words and plots."""
