"""What the R package calls through reticulate. It adds no statistics."""
