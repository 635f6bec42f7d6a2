"""Do the intervals hold the truth, and does growth add only what is there? On simulated circuits."""

import argparse

import numpy as np

import extractor
from benchmarks.simulated import PLANTED, RANGES, draw_values, simulate, spoiled

# Half of the cases are the classic circuit.
_TOPOLOGIES = ("bjt-classic", "bjt", "bjt-classic", "fet")


def case(number, planted=()):
    random = np.random.default_rng(number)
    topology = _TOPOLOGIES[number % 4]
    truth = draw_values(topology, random)
    measurement = spoiled(*simulate(topology, truth, planted), random, additive=number // 4 % 2 == 1)
    return topology, truth, measurement


def coverage(cases):
    rows = []
    for number in range(cases):
        topology, truth, measurement = case(number)
        for name, p in extractor.fit(measurement, topology).parameters.items():
            rows.append(
                (topology, name, p.interval[0] <= truth[name] <= p.interval[1], p.status == "determined")
            )
    topologies, _, held, determined = map(np.array, zip(*rows, strict=True))
    print(f"{'topology':12} {'cases':>5} {'truth held':>11} {'if determined':>14} {'determined a fit':>17}")
    for topology in (*RANGES, "all"):
        own = (topologies == topology) | (topology == "all")
        count = sum(_TOPOLOGIES[number % 4] == topology or topology == "all" for number in range(cases))
        shares = f"{held[own].mean():11.1%} {held[own & determined].mean():14.1%}"
        print(f"{topology:12} {count:5} {shares} {determined[own].sum() / count:17.1f}")
    return rows


def added(result):
    return [change for change in result.summary.changes if change.action == "added"]


def growth(cases):
    results = [(topology, extractor.fit(measurement)) for topology, _, measurement in map(case, range(cases))]
    print(
        f"auto adds nothing in {np.mean([not added(result) for _, result in results]):.1%} of {cases} cases"
    )
    right = np.mean([result.summary.device == topology[:3] for topology, result in results])
    print(f"auto tells the device, without a header, in {right:.1%}")
    for name, elements in PLANTED.items():
        fits = [extractor.fit(case(number, elements)[2]) for number in range(max(cases // 16, 4))]
        kinds = [{element[0] for change in added(fit) for element in change.elements} for fit in fits]
        found, error = sum({"R", "C"} <= kind for kind in kinds), np.median([fit.error for fit in fits])
        print(f"planted {name}: an R-C is added in {found} of {len(fits)}; median error {error:.2%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200)
    cases = parser.parse_args().cases
    coverage(cases)
    growth(cases)
