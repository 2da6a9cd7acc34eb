"""What the user reads: results, their geometry and their warnings."""
