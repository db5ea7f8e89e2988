"""The `swarmfit` command. Nothing here imports JAX before a command needs it."""

import gc
import os
import sys

from jaxopt_core.errors import InputError

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def main() -> None:
    # Importing JAX makes many objects and no garbage; looking for some would slow every command.
    gc.set_threshold(200_000)
    try:
        from service.cli.commands import app

        app(prog_name="swarmfit")
    except KeyboardInterrupt:
        _abandon()
    except SystemExit as ending:
        if ending.code == INTERRUPTED:
            _abandon()
        raise
    except Exception as error:
        from service.cli.terminal import complain

        if os.environ.get("SWARMFIT_DEBUG"):
            raise
        complain(error)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    finally:
        gc.freeze()  # and the last collection would slow the exit


def _abandon() -> None:
    """Leave at once: an orderly exit would wait for the compiler, which cannot be interrupted."""
    print("Interrupted.", file=sys.stderr, flush=True)
    os._exit(INTERRUPTED)
