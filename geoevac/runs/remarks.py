"""Note geoevac's warnings, so that work that is reused can give them again."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from geoevac.errors import GeoevacWarning


@contextmanager
def noting_warnings(*, hold: bool = False) -> Iterator[list[str]]:
    """Give a list that gathers the block's warnings. Unless told to `hold` them, give them again when it ends."""
    noted: list[str] = []
    try:
        with warnings.catch_warnings():
            show = warnings.showwarning

            def note(message: Warning | str, category: type[Warning], *where: Any, **options: Any) -> None:
                if not issubclass(category, GeoevacWarning):
                    show(message, category, *where, **options)
                elif str(message) not in noted:
                    noted.append(str(message))

            warnings.simplefilter("always", GeoevacWarning)
            warnings.showwarning = note
            yield noted
    finally:
        if not hold:
            repeat_warnings(noted)


def repeat_warnings(messages: Iterable[str]) -> None:
    """Give warnings again."""
    for message in messages:
        warnings.warn(message, GeoevacWarning, stacklevel=2)
