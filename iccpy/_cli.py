"""The ``iccpy`` command: its flags, and how each kind of failure ends.

The analysis is imported only inside :func:`main`, where Ctrl-C is handled.
"""

import argparse
import atexit
import gc
import io
import json
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from types import FrameType
from typing import TYPE_CHECKING, Any, NoReturn

from ._text.errors import plural, suggest
from ._text.labels import visible
from ._version import __version__

if TYPE_CHECKING:
    from .report._settings import Settings

_INTERRUPTED = 130  # the exit status that a shell expects after Ctrl-C
_EXAMPLES = """\
examples:
  iccpy {0} study.csv                  (lists the columns, and suggests a command)
  iccpy {0} study.csv --outcome height --cluster family
  iccpy {0} litters.csv --outcome affected --size size --group dose
  iccpy {0} ratings.csv --counts worse same better
  iccpy {0} twins.xlsx --members twin1 twin2
  iccpy {0} scans.csv --outcome volume --subject patient --rater reader
  iccpy {0} eyes.csv --outcome pressure --subject patient --subject eye --rater device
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


def _more_help() -> dict[str, str]:
    """What the help says of a parameter, beyond its meaning in the table."""
    from ._analyses.oneway import methods

    def choices(what: str) -> str:
        return "; ".join(
            f"{kind}: {', '.join(methods.available(kind, extended=True)[what])}"
            for kind in ("continuous", "binary", "categorical")
        )

    return {
        "outcome": "; several columns give a result for each",
        "method": f". For {choices('estimate')}; ordered values: rank; levels: reml, ml",
        "interval": f". For {choices('interval')}; raters: robust, mls, f, fixed; "
        "levels: robust, profile-t, profile",
        "comparison": f". For {choices('compare')}",
    }


def _add_parameters(parser: argparse.ArgumentParser, *, leave_out: Sequence[str]) -> None:
    """Make the flags from the table of parameters."""
    from .report._settings import PARAMETERS

    headings = dict.fromkeys(row.heading for row in PARAMETERS.values())
    groups = {heading: parser.add_argument_group(heading.lower()) for heading in headings}
    more = _more_help()
    for name, row in PARAMETERS.items():
        if name in leave_out:
            continue
        group, meaning = groups[row.heading], row.meaning + more.get(name, "")
        if row.flags:
            either = group.add_mutually_exclusive_group()
            for flag, value in row.flags.items():
                said = meaning if value else f"sets {name} to false"
                said = meaning if len(row.flags) == 1 else said
                either.add_argument(flag, dest=name, action="store_const", const=value, help=said)
            continue
        many = row.takes_list or name == "outcome"
        takes: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {}
        if name == "subject":  # one word each time, so that it cannot swallow a FILE that follows
            takes = {"action": "append"}
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(flag, metavar=row.shown_as, help=meaning, **takes)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="iccpy", description="The intraclass correlation of clustered data.")
    parser.add_argument("--version", action="version", version=f"iccpy {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, run, purpose in [
        ("estimate", _estimate, "print the ICC of a file, with its interval"),
        ("report", _report, "write a report as a web page or a Word file"),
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
        command.register("action", None, _Last)
        command.set_defaults(run=run, parser=command)
        add, printed = command.add_argument, command.add_mutually_exclusive_group().add_argument
        add("file", nargs="?", metavar="FILE", help="text, a workbook, or a statistics file")
        add("--parameters", metavar="YAML", help="read options from a file; those given here win")
        printed("--json", action="store_true", help="print the results as one JSON object")
        if name == "report":
            add(
                "-o",
                "--output",
                default="report.html",
                help="a page (report.html), a Word file (report.docx) or a folder",
            )
            add(
                "--figures",
                choices=["svg", "png"],
                help="also save the figures for print; PNG is 300 dpi",
            )
        else:
            printed("--csv", action="store_true", help="print a row for each outcome, as CSV")
            add("--all-outcomes", action="store_true", help="every column that has no other role")
        _add_parameters(command, leave_out=["file"] if name == "report" else ["file", "title"])
    command = commands.add_parser(
        "notebooks",
        help="copy the notebooks into a folder, overwriting nothing",
        allow_abbrev=False,
    )
    command.add_argument("folder", metavar="DIR", help="made if it does not exist")
    command.add_argument("--student", action="store_true", help="leave the solutions out")
    command.set_defaults(run=_notebooks, parser=command)
    return parser


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Parse the command line, and suggest the right spelling of a flag that is not known."""
    options, unknown = _parser().parse_known_args(arguments)
    if unknown:
        flags = [flag for action in options.parser._actions for flag in action.option_strings]
        typed = unknown[0].partition("=")[0]
        begun = [flag for flag in flags if flag.startswith(typed)]
        hint = suggest(typed, flags) if typed.startswith("-") else ""
        hint = f" Did you mean '{begun[0]}'?" if len(begun) == 1 else hint
        options.parser.error(f"'{unknown[0]}' is not understood.{hint}")
    options.typed = list(sys.argv[1:] if arguments is None else arguments)
    return options


def _requests(options: argparse.Namespace) -> list["Settings"]:
    """Settings for each outcome, from the parameter file and then the command line."""
    from .report._settings import OUTCOME_ROLES, PARAMETERS, Settings, check_names
    from .report._values import read_yaml

    given = {name: vars(options).get(name) for name in PARAMETERS}
    given = {name: value for name, value in given.items() if value is not None}
    values = read_yaml(options.parameters) if options.parameters else {}
    check_names(values)
    if given.keys() & OUTCOME_ROLES:
        values = {name: value for name, value in values.items() if name not in OUTCOME_ROLES}
    values |= given
    for words in list(given.values()):  # a list of columns swallows a FILE that follows it
        several = isinstance(words, list) and len(words) > 1
        if "file" not in given and several and os.path.isfile(words[-1]):  # type: ignore[index]
            values["file"] = given["file"] = words.pop()  # type: ignore[union-attr]
    if not values.get("file"):
        raise ValueError(f"Name the data file: iccpy {options.command} FILE --outcome COL ...")
    outcomes = values.get("outcome")
    outcomes = outcomes if outcomes and isinstance(outcomes, list) else [outcomes]
    requests = [Settings.of(values | {"outcome": outcome}) for outcome in outcomes]
    return [request for i, request in enumerate(requests) if request not in requests[:i]]


def _lacks_columns(options: argparse.Namespace, requests: list["Settings"]) -> bool:
    settings, *others = requests
    if others or settings.members or settings.counts or vars(options).get("all_outcomes"):
        return False
    return not (settings.outcome and (settings.cluster or settings.size))


def _suggest_commands(options: argparse.Namespace, settings: "Settings") -> int:
    from .report._suggest import advice

    _complain(*advice(settings, options.typed))
    return 2


def _print_json(record: dict[str, Any]) -> None:
    print(json.dumps(record, indent=2, allow_nan=False))


def _estimate(options: argparse.Namespace) -> int:
    from .report._outcomes import Outcomes
    from .report._study import Study

    settings, *others = requests = _requests(options)
    if _lacks_columns(options, requests):
        return _suggest_commands(options, settings)
    if options.all_outcomes and settings.outcome:
        raise ValueError("Give either --outcome or --all-outcomes.")
    if not (others or options.all_outcomes or options.csv):
        study = Study(settings)
        if options.json:
            _print_json(study.to_json())
        else:
            print(study.to_text())
        return 0

    outcomes = Outcomes(settings, [request.outcome for request in requests if request.outcome])
    if options.json:
        _print_json(outcomes.to_json())
    else:
        print(outcomes.to_csv().removesuffix("\n") if options.csv else outcomes.to_text())
    for name, cause in outcomes.failed.items():
        _complain(f"No ICC of {name}: {cause}")
    return 1 if outcomes.failed else 0


def _report(options: argparse.Namespace) -> int:
    from .report import _batch as batch
    from .report._publish import Destination, publish
    from .report._study import Study

    requests = _requests(options)
    first = requests[0]
    if _lacks_columns(options, requests):
        return _suggest_commands(options, first)
    alone = len(requests) == 1 and (first.by is None or first.by_value is not None)
    destination = Destination.of(
        options.output,
        first,
        parameter_file=options.parameters,
        figures=options.figures,
        default="report.html" if alone else "index.html",
    )
    if alone:
        study = Study(first)
        document, *others = publish(study, destination.path, destination)
        if options.json:
            _print_json(study.to_json())
        else:
            print(study.to_text(), end="\n\n")
            print(visible(f"Wrote {document}, and beside it {', '.join(x.name for x in others)}."))
        return 0

    index, entries = batch.run(requests, destination)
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
    print("iccpy: error:", "\n".join(map(visible, lines)), file=sys.stderr, flush=True)


def _on_interrupt(number: int, frame: FrameType | None) -> None:
    """Handle Ctrl-C. During an import, stop at once.

    A library that is interrupted as it loads may swallow the ``KeyboardInterrupt`` or turn it into
    an ``ImportError``. No import runs while files are being written, so there is nothing to undo.
    """
    files = [caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame)]
    if "<frozen importlib._bootstrap>" in files:
        _complain("Interrupted.")
        os._exit(_INTERRUPTED)
    raise KeyboardInterrupt


def _prepare_process() -> None:
    """Settings for the whole process, made only when it is the command's own."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_interrupt)
    atexit.register(gc.freeze)  # or Python spends a tenth of the run on tidying up its libraries
    # A report needs no backend, and matplotlib will not load if the one named here is absent.
    os.environ.pop("MPLBACKEND", None)
    # Where JupyterLab has installed this parser of web addresses, nbformat's validator spends over
    # a second on loading it. No notebook's schema uses it, and None makes its import fail at once.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0; with 2 for bad input; or with 1 if some report or outcome failed."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may be beyond the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:
        _prepare_process()
    try:
        options = _options(arguments)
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
    except RuntimeError as error:
        _complain(*str(error).split("\n"))
        return 1
    except KeyboardInterrupt:
        _complain("Interrupted.")
        return _INTERRUPTED
