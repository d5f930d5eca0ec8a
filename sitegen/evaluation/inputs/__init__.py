"""Builds the folder that `sitegen evaluate --reference` reads, from the publishers' public files and git histories."""
