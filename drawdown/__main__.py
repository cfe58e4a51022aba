"""`python -m drawdown`."""

from drawdown._cli import main

if __name__ == "__main__":
    main()
