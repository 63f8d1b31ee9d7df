"""The `betacast` command."""

import os
import sys
import warnings
from collections.abc import Sequence

from betacast.cli import commands, messages
from betacast.cli.options import UsageError, parse

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = messages.show_warning
            options = parse(argv)
            status = commands.COMMANDS[options.command](options)
        sys.stdout.flush()
        if overview := getattr(options, "overview", None):
            messages.report("read", overview)
    except UsageError as error:
        messages.report("error", str(error))
        return 2
    except KeyboardInterrupt:
        messages.report("error", "interrupted")
        return 130
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        messages.report("error", messages.describe(error))
        return 1
    return status
