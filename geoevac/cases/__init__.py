"""Case files: one method on its own data."""
