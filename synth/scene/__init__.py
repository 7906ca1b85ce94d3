"""A scene as plain data: its models, loading, overrides and random ranges."""
