"""With no columns named, the command lists them and prints commands that run."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import iccpy
from iccpy._cli import main

RNG = np.random.default_rng(0)
TRUE = RNG.normal(50, 10, 20)
WIDE = pd.DataFrame({"id": range(1, 21), "age": RNG.integers(8, 12, 20)})
WIDE[["first test", "it's $2"]] = (TRUE[:, None] + RNG.normal(0, 3, (20, 2))).round(1)
LONG = WIDE.drop(columns="age").melt("id", var_name="visit", value_name="-score")
CLASSES = iccpy.load_dataset("solar_protection")


@pytest.fixture
def suggested(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(table, *typed, command="estimate"):
        table.to_csv("my data.csv", index=False)
        assert main([command, "my data.csv", *typed]) == 2
        lines = capsys.readouterr().err.splitlines()
        assert all(any(line.startswith(f"  {name}") for line in lines) for name in table)
        assert [path.name for path in Path().iterdir()] == ["my data.csv"]
        return [shlex.split(line)[1:] for line in lines if line.startswith("  iccpy ")]

    return run


@pytest.mark.parametrize(
    ("table", "first"),
    [
        (iccpy.load_dataset("soles_of_feet"), "--outcome intensity --cluster family"),
        (CLASSES, "--outcome affected --size size"),
        (WIDE, """--members "first test" "it's $2" --form agreement"""),
        (LONG, "--outcome=-score --subject id --rater visit"),
        (LONG.sample(frac=1, random_state=0), "--outcome=-score --subject id --rater visit"),
    ],
    ids=["members", "counts", "wide", "ratings", "shuffled"],
)
def test_the_first_command_suits_the_layout_and_every_one_runs(suggested, table, first):
    commands = suggested(table)
    assert commands[0] == ["estimate", "my data.csv", *shlex.split(first)]
    assert [main(words) for words in commands] in ([0], [0, 0])


def test_what_was_typed_is_kept(suggested):
    typed = ["--outcome", "age", "-o", "mine.docx"]
    table = LONG.assign(age=RNG.normal(size=40).round(2))
    commands = suggested(table, *typed, command="report")
    assert commands and all(words[:6] == ["report", "my data.csv", *typed] for words in commands)
    assert all(words.count("--outcome") == 1 for words in commands)


def test_no_command_is_printed_if_none_would_run(suggested):
    assert suggested(pd.DataFrame({"name": [*"abcdef"], "height": [1.5, 2, 3, 4, 5, 6]})) == []
