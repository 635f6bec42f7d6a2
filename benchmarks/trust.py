"""On real devices: do seeds agree, does the noise fit, and do the intervals of one package overlap?"""

from itertools import combinations

import numpy as np

import extractor
from benchmarks.devices import reference_devices
from extractor.circuit.library import load_netlist
from tests.support import DATA


def seeds(devices):
    for title in ("bjt-classic", "bjt or fet"):
        spreads, over = {}, 0
        for device in devices:
            model = device.kind if title != "bjt-classic" else title
            if model in device.reached:
                errors = [extractor.fit(device.measurement, model, seed).error for seed in range(5)]
                spreads[device.name] = np.ptp(errors) / np.mean(errors)
                over += sum(error > device.limit(model) for error in errors)
        apart = [f"{name} {spread:.0%}" for name, spread in spreads.items() if spread > 0.1]
        print(
            f"{title}: five seeds agree to a tenth on {len(spreads) - len(apart)} of {len(spreads)}",
            apart,
            end="; ",
        )
        print(f"{over} of {5 * len(spreads)} fits above their limit", flush=True)


def noise(devices):
    noisy = [device for device in devices if device.measurement.noise]
    for title in ("bjt or fet", "auto"):
        rows = []
        for device in noisy:
            model = device.kind if title != "auto" else title
            fitted, blind = (extractor.fit(device.measurement, model, noise=noise) for noise in (True, False))
            predicted = blind.summary.noise_errors["nf_min_db"]
            if fitted.error > 1.2 * blind.error:
                print(f"  {device.name}: {fitted.error:.2%} with noise, {blind.error:.2%} without")
            rows.append([*fitted.summary.noise_errors.values(), fitted.error / blind.error, predicted])
        figure, source, resistance, cost, predicted = np.median(rows, axis=0)
        print(
            f"{title}, median of {len(rows)} files with noise: NFmin {figure:.3f} dB, optimum source {source:.3f},",
            end=" ",
        )
        print(
            f"Rn {resistance:.1%}; S error {cost:.2f} times that without (at most {np.max(rows, axis=0)[3]:.2f});",
            end=" ",
        )
        print(f"NFmin predicted from S alone is off by {predicted:.2f} dB", flush=True)


def overlap():
    paths = sorted((DATA / "bjt/BFP420").glob("*VCE_2.0V*"))
    for model in ("bjt-classic", "bjt", "auto"):
        intervals = {}
        for path in paths:
            parameters = extractor.fit(path, model).parameters
            for name in parameters.keys() & load_netlist("bjt").typical_values.keys():
                if parameters[name].group == "package" and parameters[name].status == "determined":
                    intervals.setdefault(name, []).append(parameters[name].interval)
        pairs = {
            n: [a[0] <= b[1] and b[0] <= a[1] for a, b in combinations(found, 2)]
            for n, found in intervals.items()
        }
        every = [overlaps for own in pairs.values() for overlaps in own]
        each = ", ".join(f"{name} {sum(own)}/{len(own)}" for name, own in sorted(pairs.items()) if own)
        print(
            f"{model}, {len(paths)} biases of one device: {sum(every)} of {len(every)} pairs of determined",
            end=" ",
        )
        print(f"package values overlap ({each})", flush=True)


if __name__ == "__main__":
    chosen = reference_devices()
    seeds(chosen)
    noise(chosen)
    overlap()
