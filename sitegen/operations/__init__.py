"""What it takes to publish every day: safe output, the archive, and the steps of the workflow."""
