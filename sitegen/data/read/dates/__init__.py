"""From cells to days: which columns hold the dates, how they are written, and the calendar that they form."""
