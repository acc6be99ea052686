# SPDX-License-Identifier: GPL-2.0-only
"""The command line of scripts/bench-tool."""

import argparse
import fileinput
import sys
from collections.abc import Callable, Iterable

from npbench import bench, chart, histogram, local, parts, ports_report, report, rows, send_report
from npbench.guest import GuestError
from npbench.plan import Inputs

# Commands that turn the lines of files into other lines.
_FILTERS: dict[str, tuple[str, Callable[[Iterable[str]], Iterable[str]]]] = {
    "report": ("make tables of rows", lambda lines: report.report(rows.parse_some(lines))),
    "chart": ("draw the rows of the instructions part as SVG",
              lambda lines: chart.chart(rows.parse_some(lines))),
    "ports-report": ("make the table of scripts/bench-ports", ports_report.report),
    "send-report": ("make the tables of scripts/bench-send", send_report.report),
}


def _filter(arguments: argparse.Namespace) -> None:
    with fileinput.input(arguments.files, encoding="utf-8", errors="replace") as lines:
        print(*arguments.convert(lines), sep="\n")


def _sizes(arguments: argparse.Namespace) -> None:
    for size, count in histogram.read(arguments.file):
        print(size, count)


def _bench(arguments: argparse.Namespace) -> None:
    sizes = histogram.read(arguments.histogram) if arguments.histogram else None
    bench.run(bench.choose(arguments.parts, arguments.seeds, arguments.kernels, sizes,
                           arguments.side))


def _run(arguments: argparse.Namespace) -> None:
    sizes = histogram.read(arguments.histogram) if arguments.histogram else None
    inputs = Inputs(sizes, parts.parse_seeds(arguments.seeds))
    print(*local.run(arguments.parts, inputs, arguments.passes, arguments.label), sep="\n")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bench-tool")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser(
        "bench", help='measure in guests, as "make bench" does',
        description="Measures nettypool beside the kernel's allocators. Prints tables, and leaves "
        "them in bench-results/ with the raw rows and a chart. Run nothing else meanwhile.")
    command.add_argument("-p", dest="parts", default="",
                         help=f"only these, of: {' '.join([*bench.GROUPS, *bench.PARTS])}")
    command.add_argument("-s", dest="seeds", default="", help="only these random histories, and "
                         "without -p nothing else; for the floor, its cases; for "
                         "calls, their names")
    command.add_argument("-k", dest="kernels", default="",
                         help="for the floor or calls, 6.12 or newest; both by default")
    command.add_argument("-o", dest="side", default="", help="for the floor or calls, only this "
                         "side: pool, or safe for the safe header; both by default")
    command.add_argument("histogram", nargs="?")
    command.set_defaults(handler=_bench)

    command = commands.add_parser(
        "run", help="measure on this machine, and print rows", description=local.__doc__,
        epilog="".join(f"{name:11}{part.__doc__}\n" for name, part in parts.PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter)
    command.add_argument("-s", dest="histogram", help="a file of sizes and counts")
    command.add_argument("-l", dest="label", default="here",
                         help='the first column; the report needs "memory" for loads to creep')
    command.add_argument("-n", dest="passes", type=int, default=1,
                         help="repeat the parts, and keep each row's best")
    command.add_argument("-r", dest="seeds", default="1-200", help="the seeds of the histories")
    command.add_argument("parts", nargs="+", choices=parts.PARTS, metavar="PART")
    command.set_defaults(handler=_run)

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
    except (GuestError, OSError, ValueError) as error:
        # A histogram's errors begin with the name of the file.
        prefix = "" if isinstance(error, histogram.HistogramError) else "bench: "
        print(f"{prefix}{error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
