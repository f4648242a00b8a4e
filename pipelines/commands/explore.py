"""Open a page on this machine that changes a scenario and shows losses and capital move.

Nothing is stored or published. The page offers the changed scenario as a file.
"""

import argparse

from pipelines.terminal.console import add_project, add_run


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**16:
        raise argparse.ArgumentTypeError("give a number from 1 to 65535")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_run(parser)
    parser.add_argument("--port", type=_port, default=0, help="on 127.0.0.1; default: a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def run(args: argparse.Namespace) -> int:
    from assets.what_if.explorer import Explorer
    from assets.what_if.published import Published
    from creditstress.audit.layout import Layout
    from creditstress.audit.manifests import published_manifest
    from pipelines.explore.server import serve

    layout = Layout(args.project.absolute())
    explorer = Explorer(Published(layout, published_manifest(layout, args.run)))
    serve(explorer, args.port, browser=not args.no_browser)
    return 0
