"""From a table to a grid: the role of each column, and one value for each territory and date."""
