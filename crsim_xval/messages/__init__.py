"""Warnings and advice, in the language of the door by which the user came."""
