"""The study file: one model per table, each key with its unit and default."""
