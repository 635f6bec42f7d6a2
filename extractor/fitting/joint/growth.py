"""Adding the elements that the biases ask for together."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from extractor.fitting.candidates import Candidate, with_candidate
from extractor.fitting.growth import is_worth
from extractor.fitting.joint.ranking import rank_jointly
from extractor.fitting.joint.search import reseeded
from extractor.fitting.joint.state import Joint

# An addition must lower the squared error by this share at most of the biases, not by much at a few.
_HELPS, _MOST_BIASES = 0.02, 0.6
# It must remove this share of the squared error. That is less than in a single fit, where ripple is easier
# to follow, but never less than a calibration's slow errors could hold: those are the same at every bias.
_LEAST_GAIN, _CALIBRATION_MISFIT = 0.03, 0.0025**2
# Every candidate gets a few steps on every other bias, and the best few of them a whole fit.
_FIRST_STEPS, _FEWEST_HALVED, _FINALISTS, _STEPS = 5, 4, 3, 20


def grow_jointly(joint: Joint, report: Callable[[float], None]) -> Joint:
    plan = joint.circuit.options.plan
    for added in range(plan.most_added):
        report(added / plan.most_added)
        if not is_worth(0.0, joint.misfit):
            break
        few = joint.only(range(0, len(joint.biases), 2)) if len(joint.biases) > _FEWEST_HALVED else joint
        trials = [
            (_with(few, candidate).descended(None, _FIRST_STEPS, 0.1).objective, candidate)
            for candidate in rank_jointly(joint, 2 * plan.candidates)
        ]
        trials.sort(key=lambda trial: trial[0])
        finalists = [
            _with(joint, candidate).descended(None, _STEPS, 0.05) for _, candidate in trials[:_FINALISTS]
        ]
        kept = [trial for trial in finalists if _helps_across_biases(trial, joint)]
        if not kept:
            break
        joint = min(kept, key=lambda trial: trial.objective)
        joint = reseeded(joint).settled(0.03)
    return joint


def _helps_across_biases(trial: Joint, joint: Joint) -> bool:
    helped = np.mean(trial.misfits < (1 - _HELPS) * joint.misfits)
    room = all(
        b.data.numbers > 1.1 * len(block.own) for b, block in zip(trial.biases, trial.blocks, strict=True)
    )
    clear = joint.misfit - trial.misfit > max(_LEAST_GAIN * joint.misfit, _CALIBRATION_MISFIT)
    return room and helped >= _MOST_BIASES and (clear or is_worth(trial.misfit, joint.misfit))


def _with(joint: Joint, candidate: Candidate) -> Joint:
    circuit, block = joint.circuit, joint.blocks[0]
    values = {**block.netlist.constants, **block.values(joint.points[0])}
    netlist, first, change = with_candidate(circuit.netlist, candidate, values)
    grown = joint.recast(replace(circuit, netlist=netlist, changes=(*circuit.changes, change)), joint.biases)
    for block, points in zip(grown.blocks, grown.minima.points, strict=True):
        new = [block.variables.names.index(name) for name in first]
        points[:, new] = block.variables.point(first)[new]
    return grown
