"""`python -m hybridlot`."""

from hybridlot.cli.main import main

if __name__ == "__main__":
    main()
