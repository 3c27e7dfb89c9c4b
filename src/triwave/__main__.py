"""``python -m triwave``."""

from triwave.cli.main import main

if __name__ == "__main__":
    main()
