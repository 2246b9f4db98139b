"""How the time to read and expand a specification grows with its size.

    python benchmarks/reading_models.py

Exits with 1 if ten times the file costs more than 13 times the processor time.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

MOST = 13
# Each measurement has a process of its own, so that none profits from another's caches.
MEASURE = """
import pathlib, sys, time
from monitor.conformance.specification import read_spec
read_spec(["Response[a, b] |A.x > 0 | |", "<model><constraintdefinitions/></model>"])
started = time.process_time()
entries = read_spec(pathlib.Path(sys.argv[1]))
print(time.process_time() - started, len(entries))
"""


def decl(size):
    declarations = (f"activity a, {n}\nbind a, {n}: k-{n}\nk-{n}: p, q | {n}\n" for n in range(size))
    constraints = (f"Response[a, {n}, a, 0] |A.k-{n} is q | {n} |same k-0 |0,5,s\n" for n in range(size))
    return "".join([*declarations, *constraints])


def xml(size):
    constraints = (
        f"<constraint><condition>[A.x > {n}][][0,5,s]</condition><name>existence</name><constraintparameters>"
        f'<parameter templateparameter="1"><branch name="a{n}"/></parameter></constraintparameters></constraint>'
        for n in range(size)
    )
    return f"<model><constraintdefinitions>{''.join(constraints)}</constraintdefinitions></model>"


def minerful(size):
    return json.dumps(
        {"constraints": [{"template": "Response", "parameters": [[f"a{n}"], ["b"]]} for n in range(size)]}
    )


def repeated(pattern, separator, size):
    return separator.join(pattern.format(n) for n in range(size))


# The name of the file, the smaller size, and what makes the text.
SHAPES = [
    ("constraints.decl", 200, decl),
    ("constraints.xml", 150, xml),
    ("constraints.json", 300, minerful),
    ("properties.mfotl", 500, lambda size: repeated("property p{0}:\n  G(a{0} -> F[0,5] b)", "\n", size)),
    ("one_formula.mfotl", 2500, lambda size: repeated("a(x: {})", " OR ", size)),
    ("one_condition.decl", 1000, lambda size: f"Response[a, b] |{repeated('A.r is v{}', ' or ', size)} | |"),
    ("one_list.decl", 2000, lambda size: f"Response[a, b] |A.r in ({repeated('v{}', ', ', size)}) | |"),
    ("one_set.decl", 5000, lambda size: f"Response[{{{repeated('a{}', ', ', size)}}}, b] | | |"),
    ("one_domain.decl", 12000, lambda size: f"bind a: k\nk: {repeated('v{}', ', ', size)}\nInit[a] |A.k is v1 |"),
]


def seconds(path, text, repeats):
    path.write_text(text, "utf-8")
    command = [sys.executable, "-W", "ignore", "-c", MEASURE, str(path)]
    return min(float(subprocess.check_output(command).split()[0]) for _ in range(repeats))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=3, help="take the least time of this many runs")
    repeats, worst = parser.parse_args().repeats, 0
    print(f"{'file':20}{'bytes':>10}{'seconds':>9}{'bytes':>10}{'seconds':>9}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for name, size, make in SHAPES:
            texts = make(size), make(10 * size)
            small, large = (seconds(Path(folder, name), text, repeats) for text in texts)
            worst = max(worst, large / small)
            print(f"{name:20}{len(texts[0]):10,}{small:9.3f}{len(texts[1]):10,}{large:9.3f}{large / small:7.1f}")
    sys.exit(worst > MOST)


if __name__ == "__main__":
    main()
