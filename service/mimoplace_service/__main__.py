"""The start of the `mimoplace` command, and of `python -m mimoplace_service`."""

import signal


def main() -> None:
    # Loading takes a second. Ctrl-C in that time has nothing to save, and deserves no traceback.
    previous = signal.getsignal(signal.SIGINT)
    if previous is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from mimoplace_service import cli

    signal.signal(signal.SIGINT, previous)
    cli.main()


if __name__ == "__main__":
    main()
