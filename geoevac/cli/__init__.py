"""The `geoevac` command."""


def main() -> None:
    """Run the command line."""
    try:
        from geoevac.cli.app import run_app

        run_app()
    except KeyboardInterrupt:  # Typer does the same, once it has loaded.
        raise SystemExit(130) from None
