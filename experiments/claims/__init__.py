"""Claims: what a theorem predicts, what was measured, and the verdict."""
