"""Where notes, warnings and progress go. Whoever runs a command attaches a handler, as cli/console.py does."""

import logging

log = logging.getLogger("densfc")
PROGRESS = logging.DEBUG
