"""Re-identification: telling individuals apart by their appearance."""
