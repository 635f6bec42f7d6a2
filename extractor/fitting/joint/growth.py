"""Adding the elements that the biases ask for together, and only those."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from extractor.circuit.summary import Change
from extractor.fitting.additions import with_candidate
from extractor.fitting.candidates import Candidate
from extractor.fitting.growth import Fitted, grow, is_worth
from extractor.fitting.joint.noise import noise_misfit, with_gentle_noise
from extractor.fitting.joint.ranking import rank_jointly
from extractor.fitting.joint.search import reseeded
from extractor.fitting.joint.state import Joint, carried_over
from extractor.fitting.problem import Problem
from extractor.fitting.search import search

# An addition must lower the squared error by this share at most of the biases, not by much at a few.
_HELPS, _MOST_BIASES = 0.02, 0.6
# It must remove this share of the squared error. That is less than in a single fit, where ripple is easier
# to follow, but never less than a calibration's slow errors could hold: those are the same at every bias.
_LEAST_GAIN, _CALIBRATION_MISFIT = 0.03, 0.0025**2
# Every candidate gets a few steps on every other bias, and the best few of them a whole fit.
_FIRST_STEPS, _FEWEST_HALVED, _FINALISTS, _STEPS = 5, 4, 2, 25
# The linear estimate of a candidate's size overshoots by about this factor.
_OVERSHOOT = 2.0
# Additions may raise the noise's squared deviations by this factor.
_NOISE_SPOILT = 2.0
# For each effort, the biases whose own growth proposes a first set of additions.
_SCOUTS = {"quick": 1, "normal": 6, "thorough": 10}


def grow_jointly(joint: Joint, report: Callable[[float], None]) -> Joint:
    """By the S-parameters alone, which goes farthest; but again with the noise as a guide if that spoils it."""
    if joint.biases[0].cold or not is_worth(0.0, joint.misfit):
        return joint
    grown = _grown(joint, report)
    if not grown.circuit.changes:
        return grown
    guided = with_gentle_noise(joint)
    if noise_misfit(with_gentle_noise(grown)) > _NOISE_SPOILT * max(noise_misfit(guided), 1.0):
        return _grown(guided, lambda _: None)
    return grown


def _grown(plain: Joint, report: Callable[[float], None]) -> Joint:
    """One bias alone can follow an addition into another minimum, which the joint fit seldom can; so the
    additions of single biases come first. At the end each one has to show that it helps across the biases.
    """
    plan, joint, patient = plain.circuit.options.plan, _scouted(plain), True
    for added in range(plan.most_added):
        report((added + 1) / (plan.most_added + 2))
        best = _best_addition(joint, 5 * plan.candidates // 2)
        helps = best is not None and _helps_across_biases(best, joint)
        # Some elements pay only in pairs, so a circuit that has begun to grow gets one step on credit.
        if best is None or not (helps or (patient and joint.circuit.changes)):
            break
        joint, patient = reseeded(best).settled(0.03), helps
    report(1.0)
    for change in reversed(joint.circuit.changes):
        simpler = _without(joint, change).descended(None, _STEPS, 0.05)
        if not _helps_across_biases(joint, simpler):
            joint = simpler
    return joint if joint.circuit.changes else min(plain, joint, key=lambda each: each.objective)


def _scouted(joint: Joint) -> Joint:
    """With the best of the sets of additions that a few biases ask for alone, if any of them helps."""
    circuit, options = joint.circuit, joint.circuit.options
    active = [i for i, bias in enumerate(joint.biases) if not bias.cold]
    declared = {parameter.name: parameter for parameter in circuit.netlist.parameters}
    trials = []
    for k in np.unique(np.linspace(len(active) - 1, 0, _SCOUTS[options.effort]).round().astype(int)):
        block, data = joint.blocks[active[k]], joint.biases[active[k]].data
        alone = Problem(block.netlist, data.observed, block.variables.carried, options.threads).relaxed()
        found = search(alone, options.plan, options.seed, block.values(joint.points[active[k]]))
        guide = data.noise if joint.biases[active[k]].noise_weight else None
        grown = grow(Fitted(*found), guide, options.plan, options.seed, lambda _: None)
        if grown.changes:
            added = [p for p in grown.problem.netlist.parameters if p.name not in declared]
            netlist = replace(
                circuit.netlist,
                elements=grown.problem.netlist.elements,
                parameters=(*declared.values(), *added),
            )
            trial = joint.recast(replace(circuit, netlist=netlist, changes=grown.changes), joint.biases)
            starts = [carried_over(each, grown.problem, grown.minima.points[:2]) for each in trial.blocks]
            trials.append(reseeded(trial.descended(starts, _STEPS, 0.05)))
    best = min((t for t in trials if _helps_across_biases(t, joint)), key=lambda t: t.objective, default=None)
    return best.settled(0.03) if best else joint


def _best_addition(joint: Joint, count: int) -> Joint | None:
    few = joint.only(range(0, len(joint.biases), 2)) if len(joint.biases) > _FEWEST_HALVED else joint
    candidates = [replace(c, amount=c.amount / _OVERSHOOT) for c in rank_jointly(joint, count)]
    candidates.sort(key=lambda candidate: _with(few, candidate).descended(None, _FIRST_STEPS, 0.1).objective)
    finalists = [
        _with(joint, candidate).descended(None, _STEPS, 0.03) for candidate in candidates[:_FINALISTS]
    ]
    roomy = [
        trial
        for trial in finalists
        if all(
            bias.data.numbers > 1.1 * len(block.own)
            for bias, block in zip(trial.biases, trial.blocks, strict=True)
        )
        and sum(
            bias.data.numbers - len(block.own) for bias, block in zip(trial.biases, trial.blocks, strict=True)
        )
        > 1.1 * len(trial.shared)
    ]
    return min(
        roomy, key=lambda trial: (not _helps_across_biases(trial, joint), trial.objective), default=None
    )


def _helps_across_biases(richer: Joint, simpler: Joint) -> bool:
    helped = np.mean(richer.misfits < (1 - _HELPS) * simpler.misfits)
    clear = simpler.misfit - richer.misfit > max(_LEAST_GAIN * simpler.misfit, _CALIBRATION_MISFIT)
    return bool(helped >= _MOST_BIASES) and (clear or is_worth(richer.misfit, simpler.misfit))


def _with(joint: Joint, candidate: Candidate) -> Joint:
    circuit, block = joint.circuit, joint.blocks[0]
    values = {**block.netlist.constants, **block.values(joint.points[0])}
    netlist, first, change = with_candidate(circuit.netlist, candidate, values)
    grown = joint.recast(replace(circuit, netlist=netlist, changes=(*circuit.changes, change)), joint.biases)
    for block, points in zip(grown.blocks, grown.minima.points, strict=True):
        new = [block.variables.names.index(name) for name in first]
        points[:, new] = block.variables.point(first)[new]
    return grown


def _without(joint: Joint, change: Change) -> Joint:
    """A loss in series with an inductor leaves a gap, which is closed."""
    netlist = joint.circuit.netlist
    gone = [element for element in netlist.elements if element.name in change.elements]
    inner = {e.nodes[1]: e.nodes[0] for e in gone if e.kind == "R" and e.nodes[1] == e.name[1:]}
    netlist = replace(
        netlist,
        elements=tuple(element.rewired(inner) for element in netlist.elements if element not in gone),
        parameters=tuple(
            parameter for parameter in netlist.parameters if parameter.name not in change.elements
        ),
    )
    changes = tuple(other for other in joint.circuit.changes if other is not change)
    return joint.recast(replace(joint.circuit, netlist=netlist, changes=changes), joint.biases)
