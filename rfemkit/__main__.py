import sys

from rfemkit.cli import main

if __name__ == "__main__":
    sys.exit(main())
