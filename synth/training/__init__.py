"""Training the centre-point detector, from rendered scenes and from labelled footage."""
