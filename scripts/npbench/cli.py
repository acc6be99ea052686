# SPDX-License-Identifier: GPL-2.0-only
"""The command line of scripts/bench-tool."""

import argparse
import sys

from npbench import histogram


def _sizes(arguments: argparse.Namespace) -> None:
    for size, count in histogram.read(arguments.file):
        print(size, count)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bench-tool")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser("sizes", help='print a histogram as "SIZE COUNT" lines',
                                  description=histogram.__doc__,
                                  formatter_class=argparse.RawDescriptionHelpFormatter)
    command.add_argument("file")
    command.set_defaults(handler=_sizes)
    return parser


def main(argv: list[str]) -> int:
    arguments = _parser().parse_args(argv)
    try:
        arguments.handler(arguments)
    except (OSError, ValueError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0
