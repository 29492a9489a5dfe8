"""Which of many groups may be pooled: one question, put to every pair."""
