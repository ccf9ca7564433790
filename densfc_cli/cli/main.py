"""The `densfc` command, and the turning of every failure into a message and an exit code."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from densfc_cli import __version__
from densfc_cli.cli import console
from densfc_cli.cli.evaluate import evaluate
from densfc_cli.cli.fit_acd import fit_acd
from densfc_cli.cli.forecast import forecast
from densfc_cli.cli.hurst import hurst
from densfc_cli.cli.ingest import ingest
from densfc_cli.cli.models import models
from densfc_cli.cli.portfolio import portfolio
from densfc_cli.cli.simulate import simulate
from densfc_cli.cli.unifractality import unifractality
from densfc_cli.core.errors import InputError, OptionError, internal_error

# Exit codes.
BAD_INPUT = 1
WRONG_USAGE = 2
INTERRUPTED = 130


@click.group(
    "densfc",
    commands=[ingest, hurst, unifractality, fit_acd, forecast, portfolio, evaluate, simulate, models],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="densfc")
def cli() -> None:
    """Forecast densities of returns from ticks, bars or daily prices, and say which to trust.

    \b
    Example:
      densfc ingest prices.csv -o bars.parquet
      densfc forecast bars.parquet -m ufnp -m garch -o forecasts.parquet
      densfc evaluate forecasts.parquet

    \b
    Exit codes: 0 done; 1 bad input, and nothing written; 2 wrong usage;
    3 some forecasts or symbols are missing, and the rest is written;
    4 a book is over a --limit, and everything is written.

    \b
    Completion, in ~/.bashrc (or with zsh_source or fish_source):
      eval "$(_DENSFC_COMPLETE=bash_source densfc)"
    """


def run(arguments: Sequence[str] | None = None) -> int:
    # A mistake in another option is told before click has read this one.
    words = " ".join(sys.argv[1:] if arguments is None else arguments).replace("=", " ")
    console.FORMAT.set("json" if "--log-format json" in words else "text")
    try:
        return int(cli.main(arguments, "densfc", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE
    except click.UsageError as error:
        console.error(f"{error.format_message()}\nSee `{error.ctx.command_path if error.ctx else 'densfc'} --help`.")
        return WRONG_USAGE
    except (InputError, OptionError) as error:
        console.error(str(error))
        return WRONG_USAGE if isinstance(error, OptionError) else BAD_INPUT
    except click.Abort:
        console.error("Interrupted. Every output is whole, and the same command resumes a panel.")
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("DENSFC_DEBUG"):
            raise
        console.error(internal_error(error))
        return BAD_INPUT


def main() -> None:
    # densfc shares out its own work, and the matrices are small: BLAS threads would only cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a great many objects that live to the end, and collecting among them is wasted.
    gc.set_threshold(200_000, 50, 100)
    # matplotlib logs as it is imported, when it builds its font cache or has no home to keep it in. Both do no harm.
    logging.getLogger("matplotlib").addHandler(logging.NullHandler())
    # Cron may start a job with no stdout or stderr at all.
    for name in ("stdout", "stderr"):
        setattr(sys, name, getattr(sys, name) or Path(os.devnull).open("w"))  # noqa: SIM115
    # `timeout`, systemd and containers end a job this way. It then tidies up, as after Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    code = run()
    console.settle_streams()
    gc.freeze()
    sys.exit(code)
