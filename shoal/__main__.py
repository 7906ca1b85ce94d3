"""The entry point of the `shoal` command, and of `python -m shoal`."""

import sys
from pathlib import Path

from shoal._imports import ROOT, InstallationError, own_module


def main() -> None:
    try:
        cli = own_module("cli")
    except InstallationError as error:
        sys.exit(f"Error: {error}")
    cli.main()


if __name__ == "__main__":
    # `python -m` puts the working folder first on the path, which the command does not.
    if not sys.flags.safe_path and Path(sys.path[0]).resolve() == Path.cwd() != ROOT:
        del sys.path[0]
    main()
