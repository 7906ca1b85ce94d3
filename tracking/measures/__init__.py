"""What is published about tracks: distance, speed, rest, places and neighbours."""
