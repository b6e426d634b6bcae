"""Run the command line as `python -m geoevac`."""

from geoevac.cli import main

if __name__ == "__main__":
    main()
