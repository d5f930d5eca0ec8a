"""Bytes to counts and boundaries."""
