"""Follows a page of the manual as a reader would, and compares what it prints with what the page shows.

The `sh` and `python` blocks run in order, in one shell, unless a comment that starts with "not run" stands above them.
A `text` block shows lines that the block before it prints, in which "..." stands for anything. Run as a program, this
draws the figures again: an image with a title is a copy of the file of that name that its page's commands write.
"""
import csv
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import h5py
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
BETWEEN_BLOCKS = "-- next block --"


def figures_of(page: Path) -> dict[Path, str]:
    """Each image with the file, as the page's commands write it, that it is a copy of."""
    titled = re.findall(r'!\[[^]]*\]\((\S+) "(figures/\S+)"\)', page.read_text())
    return {page.parent / image: drawn for image, drawn in titled}


def pages_with_drawn_figures() -> list[Path]:
    return [page for page in sorted((ROOT / "docs").rglob("*.md")) if figures_of(page)]


def supply_yellow_fever(shared: Path, folder: Path) -> None:
    """The files that the gene tutorial takes from Bioconductor, which the tests do not reach, quoted as R does."""
    with h5py.File(shared / "data/genes/yellowfever.h5") as file:
        genes, samples = (file[name].asstr()[:] for name in ("variable_names", "sample_names"))
        pd.DataFrame(file["X"][:].T, genes, samples).to_csv(folder / "expression.csv", quoting=csv.QUOTE_NONNUMERIC)
    traits = pd.read_csv(shared / "data/genes/yellowfever_traits.csv")
    traits[["SampleName", "Class"]].to_csv(folder / "annotation.csv", index=False, quoting=csv.QUOTE_NONNUMERIC)
    shutil.copy(shared / "data/genes/yellowfever_sets.gmt", folder / "pathways.gmt")


def follow(page: Path, folder: Path, program: Path, python: Path = Path(sys.executable), launcher: Sequence[str] = (),
           environment: Mapping[str, str] = os.environ) -> list[str]:
    """Returns what is not as the page says."""
    commands: list[str] = []
    shown: list[list[str]] = []
    is_run = False
    blocks = re.findall(r"(<!-- not run.*-->\n+)?^```(\w+)\n((?s:.*?))^```", page.read_text(), re.MULTILINE)
    for left_out, language, text in blocks:
        if language == "text" and is_run:
            shown[-1] += text.splitlines()
        elif language != "text":
            is_run = not left_out
            if is_run:
                commands.append({"sh": text, "python": f"\"$1\" - <<'END'\n{text}END\n"}[language])
                shown.append([])
    script = f"echo '{BETWEEN_BLOCKS}'\n".join(commands)
    done = subprocess.run([*launcher, "bash", "-ec", script, "bash", str(python)], cwd=folder, text=True, timeout=900,
                          env={**environment, "PATH": f"{program.parent}{os.pathsep}{environment['PATH']}"},
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    outputs = done.stdout.split(BETWEEN_BLOCKS)
    if done.returncode != 0:
        return [f"failed: {commands[len(outputs) - 1]}{outputs[-1]}"]
    faults = [f"{drawn} was not drawn" for drawn in figures_of(page).values() if not (folder / drawn).is_file()]
    for lines, output in zip(shown, outputs):
        patterns = {line: ".*".join(map(re.escape, " ".join(line.split()).split("..."))) for line in lines}
        if absent := [line for line in lines if not re.search(patterns[line], " ".join(output.split()))]:
            faults.append("the page shows:\n" + "\n".join(absent) + f"\nbut the commands print:\n{output}")
    return faults


def draw_figures(page: Path, program: Path, shared: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if page.stem == "genes":
            supply_yellow_fever(shared, folder)
        for fault in follow(page, folder, program):
            print(f"{page.name}: {fault}", file=sys.stderr)
        for image, drawn in figures_of(page).items():
            image.parent.mkdir(exist_ok=True)
            shutil.copy(folder / drawn, image)


if __name__ == "__main__":
    for illustrated in pages_with_drawn_figures():
        draw_figures(illustrated, Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
