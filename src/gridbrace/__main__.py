"""`python -m gridbrace`."""

from gridbrace.cli.main import main

if __name__ == "__main__":
    main()
