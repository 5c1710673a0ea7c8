"""Starts the command."""

import io
import sys


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a title may hold letters that the terminal lacks
    try:
        from cellfp.command.cli import app
    except KeyboardInterrupt:
        sys.exit(130)
    app(prog_name="cellfp")


if __name__ == "__main__":
    main()
