"""The earlier releases that a file holds, as vintages or as dates of report."""
