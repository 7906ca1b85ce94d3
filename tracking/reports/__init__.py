"""Self-contained HTML reports and overlays."""
