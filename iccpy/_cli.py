"""The ``iccpy`` command. Only ``report`` and ``notebooks`` import Jupyter."""

import argparse
import io
import json
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from ._analyses.oneway import methods
from ._text.errors import plural, suggest
from ._text.labels import visible
from ._version import __version__
from .report._designs import analyse
from .report._outcomes import Outcomes
from .report._settings import LISTS, NAMES, Settings, read_parameters

_KINDS = ("continuous", "binary", "categorical")
_EXAMPLES = """\
examples:
  iccpy {0} study.csv --outcome height --cluster family
  iccpy {0} litters.csv --outcome affected --size size --group dose
  iccpy {0} ratings.csv --counts worse same better
  iccpy {0} twins.xlsx --members twin1 twin2
  iccpy {0} scans.csv --outcome volume --subject patient --rater reader
  iccpy {0} retest.csv --members first second --form agreement
  iccpy {0} pupils.csv --outcome score --cluster class --within school --covariates age
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {visible(message)}\nSee {self.prog} --help.\n")


class _Last(argparse.Action):
    """An option that takes one value keeps the last that it is given, and says so."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if (earlier := getattr(options, self.dest)) not in (self.default, value):
            hint = " For an outer level, use --within." if self.dest == "cluster" else ""
            said = f"{flag} was given more than once: '{value}' is used, and not '{earlier}'.{hint}"
            print(f"iccpy: warning: {visible(said)}", file=sys.stderr)
        setattr(options, self.dest, value)


def _choices(what: str) -> str:
    return "; ".join(
        f"{kind}: {', '.join(methods.available(kind, extended=True)[what])}" for kind in _KINDS
    )


def _add_analysis(parser: argparse.ArgumentParser, *, report: bool) -> None:
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL"}
    parser.register("action", None, _Last)
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="text, a workbook, or a statistics package's file")
    add("--parameters", metavar="YAML", help="read options from a file; those given here win")
    printed = parser.add_mutually_exclusive_group().add_argument
    printed("--json", action="store_true", help="print the results as one JSON object")
    if report:
        add("-o", "--output", default="report.html", help="a page (report.html) or a folder")
        add("--title", help="the page's heading")
    else:
        printed("--csv", action="store_true", help="print a row for each outcome, as CSV")

    add = parser.add_argument_group("columns").add_argument
    several = "; several give a report each" if report else "; several give a row each"
    add("--outcome", **many, help=f"what was measured or, with --size, counted{several}")
    if not report:
        add("--all-outcomes", action="store_true", help="every column that has no other role")
    add("--cluster", metavar="COL", help="the family, class or clinic of each row")
    add("--size", metavar="COL", help="the number of members, if each row is a cluster")
    add("--counts", **many, help="in place of --outcome: a cluster's members at each level")
    add("--members", **many, help="in place of --outcome: a cluster's members, side by side")
    add("--group", metavar="COL", help="groups of clusters to pool and compare, such as arms")
    each = "write a report for each value of this column" if report else "see --by-value"
    add("--by", metavar="COL", help=each)
    add("--by-value", metavar="VALUE", help="use only the rows that have this value in --by")

    add = parser.add_argument_group("raters or retests").add_argument
    add("--subject", metavar="COL", help="who was rated: another name for --cluster")
    add("--rater", metavar="COL", help="the rater, device or occasion of each row")
    add("--form", metavar="F", help="agreement (the default), consistency or one-way")
    add("--average", action="store_const", const=True, help="of the raters' mean, not one rating")

    add = parser.add_argument_group("covariates and levels").add_argument
    add("--covariates", **many, help="what to adjust for")
    add("--within", **many, help="the levels above the cluster, outermost first")
    add("--scale", metavar="S", help="latent, for a binary outcome's ICC in a logistic model")

    add = parser.add_argument_group("methods").add_argument
    add("--kind", metavar="K", help=f"inferred by default: {', '.join(_KINDS)}, ordinal")
    add(
        "--method",
        metavar="M",
        help=f"the estimator, anova by default; {_choices('estimate')}; ordered values: rank; "
        "levels: reml, ml",
    )
    add(
        "--interval",
        metavar="M",
        help=f"auto by default; {_choices('interval')}; raters: robust, mls, f, fixed; "
        "levels: robust, profile-t, profile",
    )
    add(
        "--comparison",
        metavar="M",
        help=f"the test of equal ICCs, auto by default; {_choices('compare')}",
    )
    add("--pooling", metavar="M", help="inverse-variance, to weight groups by that rule")
    add("--confidence-level", metavar="P", help="0.95 by default")
    add("--seed", metavar="N", help="for the methods that draw random numbers; 0 by default")

    add = parser.add_argument_group("reading (for a file that leaves them in doubt)").add_argument
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--separator", metavar="CHAR", help="between fields: a character, tab or space")
    add("--decimal", metavar="CHAR", help="the decimal mark: . or ,")
    add("--thousands", metavar="CHAR", help="the mark between thousands; '' for none")
    add("--header-row", metavar="N", help="the line that holds the column names, from 1")
    add("--sheet", metavar="NAME", help="a workbook's sheet: its name, or its position from 1")
    add("--missing", nargs="+", action="extend", metavar="TEXT", help="more codes for no value")
    add("--no-header", dest="header", action="store_const", const=False, help="number the columns")
    add("--fill-down", **many, help="columns whose labels are written once for each block")
    lines: dict[str, Any] = many | {"metavar": "LINE"}
    add("--keep-rows", **lines, help="lines that are data, whatever they seem: 18 20-22, or all")
    add("--skip-rows", **lines, help="lines that are not data")
    add("--text", **many, help="columns to keep as typed, though they look like numbers")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="iccpy", description="The intraclass correlation of clustered data.")
    parser.add_argument("--version", action="version", version=f"iccpy {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, run, purpose in [
        ("estimate", _estimate, "print the ICC of a file, with its interval"),
        ("report", _report, "write a report as one page, with its notebook and its results"),
    ]:
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            usage="%(prog)s FILE --outcome COL --cluster COL [options]",
            epilog=_EXAMPLES.format(name),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # or a new option could break a script that abbreviates an old one
        )
        _add_analysis(command, report=name == "report")
        command.set_defaults(run=run, parser=command)
    command = commands.add_parser(
        "notebooks",
        help="copy the notebooks into a folder, overwriting nothing",
        allow_abbrev=False,
    )
    command.add_argument("folder", metavar="DIR", help="made if it does not exist")
    command.add_argument("--student", action="store_true", help="leave the solutions out")
    command.set_defaults(run=_notebooks, parser=command)
    return parser


def _requests(options: argparse.Namespace) -> list[Settings]:
    """Settings for each outcome, from the parameter file and then the command line."""
    given = {name: x for name, x in vars(options).items() if name in NAMES and x is not None}
    values = read_parameters(options.parameters) if options.parameters else {}
    if given.keys() & (forms := {"outcome", "members", "counts"}):
        values = {name: value for name, value in values.items() if name not in forms}
    values |= given
    for name in ("outcome", *LISTS):  # a list of columns swallows a FILE that follows it
        words = given.get(name, [])
        if "file" not in given and len(words) > 1 and os.path.isfile(words[-1]):
            values["file"] = given["file"] = words.pop()
    if not values.get("file"):
        raise ValueError(f"Name the data file: iccpy {options.command} FILE --outcome COL ...")
    outcomes = values.get("outcome")
    outcomes = outcomes if outcomes and isinstance(outcomes, list) else [outcomes]
    requests = [Settings.of(values | {"outcome": outcome}) for outcome in outcomes]
    return [x for i, x in enumerate(requests) if x not in requests[:i]]


def _print_json(record: dict[str, Any]) -> None:
    print(json.dumps(record, indent=2, allow_nan=False))


def _estimate(options: argparse.Namespace) -> int:
    settings, *others = requests = _requests(options)
    if options.all_outcomes and settings.outcome:
        raise ValueError("Give either --outcome or --all-outcomes.")
    if others or options.all_outcomes or options.csv:
        return _outcomes(options, Outcomes(settings, [x.outcome for x in requests if x.outcome]))
    analysis = analyse(settings)
    if options.json:
        _print_json(analysis.to_json())
    else:
        print(analysis.to_text())
    return 0


def _outcomes(options: argparse.Namespace, found: Outcomes) -> int:
    if options.json:
        _print_json(found.to_json())
    else:
        print(found.to_csv().removesuffix("\n") if options.csv else found.to_text())
    for name, cause in found.failed.items():
        _complain(f"No ICC of {name}: {cause}")
    return 1 if found.failed else 0


def _report(options: argparse.Namespace) -> int:
    from .report import _batch as batch
    from .report import _publish as publish

    requests = _requests(options)
    first = requests[0]
    inputs = publish.inputs_of(first, options.parameters)
    if len(requests) == 1 and (first.by is None or first.by_value is not None):
        analysis = analyse(first)
        page, notebook, results = publish.single(analysis, options.output, inputs)
        if options.json:
            _print_json(analysis.to_json())
        else:
            print(analysis.to_text(), end="\n\n")
            print(visible(f"Wrote {page}, with {notebook.name} and {results.name} beside it."))
        return 0

    index, entries = batch.run(requests, options.output, inputs)
    failed = [entry for entry in entries if entry.error]
    for entry in failed:
        _complain(f"No report on {entry.label}: {entry.error}")
    if options.json:
        _print_json(batch.to_json(entries))
    elif index:
        print(
            visible(f"Wrote {len(entries) - len(failed)} of {len(entries)} reports: see {index}.")
        )
    return 2 if index is None else 1 if failed else 0


def _notebooks(options: argparse.Namespace) -> int:
    from ._book.copies import copy_notebooks

    copies = copy_notebooks(options.folder, student=options.student)
    edition = "without" if options.student else "with"
    what = f"{plural(len(copies), 'notebook')}, {edition} solutions"
    print(visible(f"'{options.folder}' now holds {what}. Open them in JupyterLab."))
    return 0


def _complain(*lines: object) -> None:
    print("iccpy: error:", "\n  ".join(map(visible, lines)), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0; with 2 for bad input; or with 1 if some report or outcome failed."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may be beyond the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    options, unknown = _parser().parse_known_args(arguments)
    if unknown:
        flags = re.findall(r"^  (?:-\w[^,]*, )?(--[\w-]+)", options.parser.format_help(), re.M)
        typed = unknown[0].partition("=")[0]
        begun = [flag for flag in flags if flag.startswith(typed)]
        hint = suggest(typed, flags) if typed.startswith("-") else ""
        hint = f" Did you mean '{begun[0]}'?" if len(begun) == 1 else hint
        options.parser.error(f"'{unknown[0]}' is not understood.{hint}")
    try:
        status = options.run(options)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError) as error:
        _complain(error)
        return 2
    except MemoryError:
        _complain("There is not enough memory. Save a copy with only the columns that you need.")
        return 2
    except RuntimeError as error:  # perhaps with the kernel's last words
        _complain(*str(error).split("\n"))
        return 1
    except KeyboardInterrupt:
        _complain("Interrupted.")
        return 130
