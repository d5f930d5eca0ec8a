"""Where a season stands: its onset, its peak week and its peak height."""
