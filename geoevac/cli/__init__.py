"""The `geoevac` command."""


def main() -> None:
    """Run the command line."""
    from geoevac.cli.app import run_app

    run_app()
