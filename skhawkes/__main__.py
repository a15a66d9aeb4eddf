"""Run the command line as `python -m skhawkes`."""

from skhawkes.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
