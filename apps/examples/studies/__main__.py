"""The command line: build a study, then solve and plot it, or write it out."""

import argparse
import importlib
import sys
from pathlib import Path

from .plotting import draw
from .solving import SOLVED, SolverError, solve, write_nl
from .study import Parameter, Study

NAMES = (
    "mhe_cstr",
    "nmpc_cstr",
    "polymer",
    "adsorber",
    "flowsheet",
    "blending",
    "inclusion",
    "column",
)
RANKS = Parameter("MPI ranks", 1)


def add_integer(parser: argparse.ArgumentParser, name: str, parameter: Parameter) -> None:
    def integer(text: str) -> int:
        value = int(text)
        if value < parameter.least:
            raise argparse.ArgumentTypeError(f"must be at least {parameter.least}")
        if parameter.most is not None and value > parameter.most:
            raise argparse.ArgumentTypeError(f"must be at most {parameter.most}")
        return value

    parser.add_argument(
        f"--{name}",
        type=integer,
        default=parameter.default,
        metavar="N",
        help=f"{parameter.meaning} (default {parameter.default})",
    )


def output_path(text: str) -> Path:
    path = Path(text)
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {path.parent}")
    return path


def parse_arguments(words: list[str]) -> tuple[argparse.Namespace, dict[str, str]]:
    """Returns the arguments, and apart from them the solver's options."""
    parser = argparse.ArgumentParser(prog="study", description="Solve a case study with tricycle.")
    commands = parser.add_subparsers(metavar="NAME", required=True)
    for name in NAMES:
        study: Study = importlib.import_module(f".{name}", __package__).STUDY
        command = commands.add_parser(
            name,
            help=study.title,
            description=study.title,
            epilog="Arguments of the form name=value go to the solver; see tricycle --help.",
        )
        command.set_defaults(study=study)
        for option, parameter in {**study.parameters, "ranks": RANKS}.items():
            add_integer(command, option, parameter)
        output = command.add_mutually_exclusive_group()
        output.add_argument("--plot", type=output_path, metavar="FILE", help="draw the solution")
        output.add_argument(
            "--write-nl",
            type=output_path,
            metavar="STUB",
            help="write STUB.nl, STUB.row and STUB.col, and do not solve",
        )
    arguments, rest = parser.parse_known_args(words)
    options = {"ranks": str(arguments.ranks)}
    for word in rest:
        name, _, value = word.partition("=")
        if not name.isidentifier() or not value:
            parser.error(f"'{word}' is neither an option of this study nor name=value")
        options[name] = value
    return arguments, options


def main(words: list[str]) -> int:
    """Like the solver, returns 0 if solved, 1 if not, and 2 on bad input."""
    arguments, options = parse_arguments(words)
    study: Study = arguments.study
    model = study.build(**{name: getattr(arguments, name) for name in study.parameters})
    try:
        if arguments.write_nl:
            write_nl(model, arguments.write_nl)
            return 0
        report = solve(model, options, log=True)
        print(f"{report['status']} after {report['iterations']} iterations", end="")
        print(f", objective {report['objective']}")
        if report["status"] not in SOLVED:
            return 1
        if arguments.plot:
            draw(study.title, study.panels(model), arguments.plot)
    except (SolverError, OSError, ValueError) as error:
        print(f"study: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
