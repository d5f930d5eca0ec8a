"""Reads the earlier releases in a file, as vintages or dates of report, for the nowcast's reporting triangle."""
