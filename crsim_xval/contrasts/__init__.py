"""One group against the other: distances to resample, and confidence limits."""
