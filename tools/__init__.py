"""What makes the files that are generated and committed."""
