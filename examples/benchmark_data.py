"""The parts of benchmark.py that need the data sets of examples/study."""

from functools import partial

import numpy as np
from timing import features, features_in, race, without_numba

from skhodge import HodgePointFeatures, LearnedStarFeatures, PeriodicCloud


def load(path, every):
    """Clouds with the atomic number last, their cells, and the targets."""
    with np.load(path) as data:
        points = data["points"].astype(float)
        numbers = data.get("point_labels", np.full(len(points), 6))
        clouds = np.split(np.column_stack([points, numbers]), data["offsets"][1:-1])
        cells = data.get("cells", [None] * len(clouds))
        return clouds[::every], cells[::every], data["y"][::every]


def against_soap(rounds, folder):
    import ase
    from dscribe.descriptors import SOAP

    print("data | SOAP, ms a structure | ours, ms | over SOAP | without Numba")
    for name, every in (("qm7", 5), ("carbon24", 12), ("phonons", 4)):
        clouds, cells, _ = load(folder / f"{name}.npz", every)
        is_periodic = cells[0] is not None
        structures = [
            ase.Atoms(cloud[:, 3].astype(int), cloud[:, :3], cell=cell, pbc=is_periodic)
            for cloud, cell in zip(clouds, cells, strict=True)
        ]
        species = sorted({z for atoms in structures for z in atoms.numbers})
        compression = {"mode": "mu2" if name == "phonons" else "off"}
        soap = SOAP(5, 6, 4, species=species, periodic=is_periodic, compression=compression)
        samples = list(map(PeriodicCloud, clouds, cells)) if is_periodic else clouds
        mine = partial(HodgePointFeatures(type_column=-1).fit(samples).transform, samples)
        rivals = partial(soap.create, structures), mine, partial(without_numba, mine)
        theirs, fast, plain = 1000 * race(rounds, *rivals) / len(clouds)
        print(
            name, *np.round([theirs, fast, fast / theirs, plain / theirs], 2), sep=" | ", flush=True
        )


def learnt_star(folder):
    clouds, cells, y = load(folder / "phonons.npz", 1)
    crystals, model = (
        list(map(PeriodicCloud, clouds, cells))[:1000],
        LearnedStarFeatures(type_values="elements"),
    )
    jobs = partial(model.fit, crystals, np.log(y[:1000])), partial(model.transform, crystals)
    print(
        "the learnt star on 1,000 crystals: fit {:.1f} s, transform {:.1f} s".format(
            *race(1, *jobs, warm_up=False)
        )
    )


def default_pipeline(path, release):
    with np.load(path) as data:
        shapes = np.split(data["points"], data["offsets"][1:-1])
    shapes = shapes[:: max(len(shapes) // 20, 1)]
    with features_in(release) as released:
        rivals = [partial(rival, {"standardize": False}) for rival in (released, features)]
        old, new = (rival(shapes[:2]) for rival in rivals)  # this warms them up
        theirs, mine = race(2, *(partial(rival, shapes) for rival in rivals), warm_up=False)
    error = np.max(abs(new - old) / np.maximum(abs(old), 1))
    print(
        f"the defaults on {len(shapes)} of {path.name}: {theirs:.1f} s / {mine:.1f} s = "
        f"{theirs / mine:.2f}; they differ by {error:.0e}"
    )
