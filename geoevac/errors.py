"""The errors and the warning that geoevac raises on purpose."""


class GeoevacError(Exception):
    """A failure whose message is written for the user. The command line exits with `exit_status`."""

    exit_status = 1


class InputError(GeoevacError, ValueError):
    """Bad input. Each argument is one problem and names the file, the place and the cause."""

    exit_status = 2

    @property
    def problems(self) -> tuple[str, ...]:
        """One message per problem."""
        return tuple(map(str, self.args))

    def __str__(self) -> str:
        return "\n".join(self.problems)


class MapServiceError(GeoevacError):
    """The map service gave no complete answer."""

    exit_status = 3


class GeoevacWarning(UserWarning):
    """Input was repaired or a result needs care."""
