"""`python -m mimoplace_service` is the `mimoplace` command."""

from mimoplace_service.cli import main

if __name__ == "__main__":
    main()
