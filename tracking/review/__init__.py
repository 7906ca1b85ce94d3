"""`shoal review`: a page that plays doubtful crossings, and mends a result by the verdicts."""
