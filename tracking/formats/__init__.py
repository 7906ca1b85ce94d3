"""Files in and out. Units, origins and indices are converted here and nowhere else."""
