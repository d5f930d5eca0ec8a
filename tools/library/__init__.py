"""Learns the library's networks from ILINet's seasons, and scores them on seasons that were left out."""
