# SPDX-License-Identifier: GPL-2.0-only
"""The command line of scripts/bench-tool."""

import argparse
import fileinput
import sys
from collections.abc import Callable, Iterable

from npbench import chart, histogram, ports_report, report, rows, send_report

# Commands that turn the lines of files into other lines.
_FILTERS: dict[str, tuple[str, Callable[[Iterable[str]], Iterable[str]]]] = {
    "report": ("make tables of rows", lambda lines: report.report(rows.parse(lines))),
    "chart": ("draw the rows of the instructions part as SVG",
              lambda lines: chart.chart(rows.parse(lines))),
    "ports-report": ("make the table of scripts/bench-ports", ports_report.report),
    "send-report": ("make the tables of scripts/bench-send", send_report.report),
}


def _filter(arguments: argparse.Namespace) -> None:
    with fileinput.input(arguments.files) as lines:
        print(*arguments.convert(lines), sep="\n")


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

    for name, (text, convert) in _FILTERS.items():
        command = commands.add_parser(name, help=text)
        command.add_argument("files", nargs="*", default=["-"], help="standard input by default")
        command.set_defaults(handler=_filter, convert=convert)
    return parser


def main(argv: list[str]) -> int:
    arguments = _parser().parse_args(argv)
    try:
        arguments.handler(arguments)
    except (OSError, ValueError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0
