"""Nowcasts: what the latest counts will be once late reports are in, and where they look right-truncated."""
