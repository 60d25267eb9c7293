"""`python -m q1sym`."""

from q1sym.cli.app import main

if __name__ == "__main__":
    main()
