"""`python -m monitor` is the `mfotl` command."""

from monitor.cli.app import main

if __name__ == "__main__":
    main()
