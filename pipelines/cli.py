"""The `creditstress` command. Exit status: 0 done, 1 refused or not verified, 2 wrong usage."""

import argparse
import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence

from pipelines import commands
from pipelines.engine.failures import explain

# Help lists the commands in the order of a quarter's work; any other comes last.
_ORDER = (
    "demo init fetch check refresh ui report export what_if explore sql "
    "runs diff explain lineage verify bundle prune"
)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from pipelines.version import version

        print(f"creditstress {version()}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="creditstress",
        description="Credit stress testing, from regulatory returns to losses and bank capital.",
        epilog="Start with `creditstress demo`. DIR is a project folder.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    found = {module.name for module in pkgutil.iter_modules(commands.__path__)}
    for name in [n for n in dict.fromkeys([*_ORDER.split(), *sorted(found)]) if n in found]:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        about = module.__doc__ or ""
        command = choices.add_parser(
            name.replace("_", "-"), help=about.partition("\n")[0], description=about
        )
        module.configure(command)
        command.set_defaults(command=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may have no λ
            stream.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(arguments)
    try:
        status = int(args.command(args))
        sys.stdout.flush()
    except BrokenPipeError:  # as in `creditstress sql … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    except Exception as error:
        print(explain(error), file=sys.stderr)
        return 1
    return status


def entry() -> int:
    """`main` as a process of its own, where collecting garbage is mostly wasted time."""
    gc.set_threshold(2_000_000, 20, 100)
    status = main()
    gc.freeze()
    return status
