"""Run a study into a folder, and keep, reopen, compare and reproduce its runs. `geoevac` exports the public names.

Deciding that nothing has changed needs only the modules that `run` imports at its top, and they load no NumPy.
"""
