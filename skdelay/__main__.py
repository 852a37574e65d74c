"""``python -m skdelay``."""

import sys

from ._command.arguments import main

if __name__ == "__main__":
    sys.exit(main())
