"""Running the audit, and its tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from benchmarks import pool, tables
from benchmarks.audit.checks import CLAIMS, Checks, check
from benchmarks.audit.studies import KINDS, DrawnStudy

_AMPLE_TRIALS_PER_PARAMETER = 10
# The claims for which each kind of study has a column of its own.
_MAIN_CLAIMS = list(CLAIMS)[:7]


class Audited(NamedTuple):
    """A study ``is_ample`` if it had no mishap, and trials enough for its parameters."""

    kinds: dict[str, str]
    is_ample: bool
    checks: Checks

    @classmethod
    def of(cls, drawn: DrawnStudy, checks: Checks) -> Audited:
        is_long = drawn.n_trials >= _AMPLE_TRIALS_PER_PARAMETER * len(drawn.truth.space)
        return cls(drawn.kinds, is_long and drawn.mishap == "none", checks)


def audit(seed: int) -> Audited:
    from optuna_roi import summarize

    drawn = DrawnStudy(seed)
    return Audited.of(drawn, check(drawn, summarize(drawn.run())))


def truths(studies: Sequence[Audited], claim: str) -> list[bool]:
    return [is_true for own in studies for is_true in own.checks[claim]]


def _made(studies: Sequence[Audited], *claims: str) -> str:
    return tables.share(tables.mean([any(own.checks[c] for c in claims) for own in studies]))


def _true_of(studies: Sequence[Audited], claim: str) -> str:
    made = truths(studies, claim)
    return f"{tables.mean(made):.2f} of {len(made):,}" if made else "-"


def report(studies: Sequence[Audited]) -> str:
    ample = [own for own in studies if own.is_ample]
    by_claim = [[c, _made(studies, c), _made(ample, c), _true_of(studies, c)] for c in CLAIMS]
    verdicts = "Settled, and its bound", "More trials may help"
    by_claim.append(["Either verdict", _made(studies, *verdicts), _made(ample, *verdicts), ""])
    header = ["Claim", f"Made in, of {len(studies):,} studies", f"Of {len(ample):,} ample", "True"]
    by_kind = [
        [f"{name}: {kind}", *(_true_of(own, claim) for claim in _MAIN_CLAIMS)]
        for name, kinds in KINDS.items()
        for kind in kinds
        if (own := [study for study in studies if study.kinds[name] == kind])
    ]
    caption = "An ample study has no mishap, and 10 trials or more for each parameter."
    return "\n\n".join(
        [
            tables.markdown(caption, header, by_claim),
            tables.markdown("The claims that are true.", ["Studies", *_MAIN_CLAIMS], by_kind),
        ]
    )


def print_tables(seeds: Sequence[int], jobs: int) -> None:
    print(report([future.result() for _, future in pool.run_each(audit, seeds, jobs)]))
