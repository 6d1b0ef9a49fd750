"""Compare every star and form with persistence and simpler baselines on four data sets.

    python examples/study DATA_FOLDER

Digits and orbits need no files. The folder should hold two public data sets:

fullerenes.npz  github.com/Liu-Group-UF/FullereneNet (Liu, Jin and Liu; MIT licence), from
                data/unoptimized_xyz and the CSV files beside it. y: DFT binding energy in
                eV/atom. split: 0 for C20-C58, 1 for C60, 2 for C70, 3 for C72-C100.
qm7.npz         github.com/qmlcode/tutorial (A. S. Christensen; MIT licence), from qm7/ and
                hof_qm7.txt. y: PBE0 atomisation energy in kcal/mol. point_labels: atomic numbers.

Each has `points` (all clouds, concatenated, in angstroms) and `offsets`: cloud i is
points[offsets[i]:offsets[i + 1]].
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import tasks
from protocol import report

NAMES = ("fullerenes", "qm7", "digits", "orbits")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="where the .npz files are")
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--orbits", type=int, default=5000, help="how many (default: 5000)")
    parser.add_argument("--every", type=int, default=1, help="use every n-th cloud, for a trial")
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--cache", help="a folder that keeps features, so a stopped run resumes")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        options.cache = options.cache or scratch
        for name in options.only:
            path = options.folder / f"{name}.npz"
            if name in NAMES[:2] and not path.exists():
                print(f"Skipping {name}: there is no {path}. --help says where it comes from.\n")
            else:
                report(getattr(tasks, name)(path, options), options.n_jobs, options.cache)


if __name__ == "__main__":
    main()
