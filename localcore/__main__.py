"""`python -m localcore` is the `localcore` command."""

from localcore.cli import main

if __name__ == "__main__":
    main()
