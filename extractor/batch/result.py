"""What a batch returns."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from extractor.batch.outcome import VERDICTS, Device, Outcome
from extractor.batch.statistics import Group, Outlier, groups_of, outliers_of


@dataclass(frozen=True, eq=False)
class Batch:
    """One outcome for each device, in the files' order. `resumed` counts those kept from an earlier run."""

    devices: tuple[Device, ...]
    outcomes: tuple[Outcome, ...]
    resumed: int = 0
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        counted = Counter(outcome.verdict for outcome in self.outcomes)
        return {verdict: counted[verdict] for verdict in VERDICTS}

    @property
    def troubled(self) -> list[tuple[Device, Outcome]]:
        """The devices that were refused, failed, or fitted poorly."""
        pairs = zip(self.devices, self.outcomes, strict=True)
        return [(device, outcome) for device, outcome in pairs if outcome.verdict not in ("good", "fair")]

    @cached_property
    def groups(self) -> list[Group]:
        return groups_of(self.devices, self.outcomes)

    @cached_property
    def outliers(self) -> list[Outlier]:
        return outliers_of(self.groups)

    def __repr__(self) -> str:
        return f"<Batch: {', '.join(f'{n} {verdict}' for verdict, n in self.counts.items() if n)}>"
