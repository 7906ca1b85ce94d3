"""Training the head of the general detector, on features that are computed once."""
