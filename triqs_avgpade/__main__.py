"""``python -m triqs_avgpade`` is the command ``triqs-avgpade``."""

import sys

from .cli import main

sys.exit(main())
