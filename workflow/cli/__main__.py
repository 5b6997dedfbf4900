"""``python -m workflow.cli`` is the ``allangle`` command, for a caller that knows its Python but not its path."""

import sys

from workflow.cli import main

sys.exit(main())
