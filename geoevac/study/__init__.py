"""A study: the user's inputs and the four steps wired together."""
