"""Wells, dishes or tanks side by side in one picture, each with its own fish."""
