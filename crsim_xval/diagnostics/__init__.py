"""Are the intensities constant? Curves, a formal test, and what to do next."""
