"""What people read: terminal summaries (`*_text`), plots (`*_plots`), and the reports of `evaluate`."""

import logging

# matplotlib logs as it is imported, when it builds its font cache or has no home to keep it in. Both do no harm.
logging.getLogger("matplotlib").addHandler(logging.NullHandler())
