"""`exact`: takes a good layout from the search, then rules out every other."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from mimoplace.arrays import Complexes, Ints, Singles
from mimoplace.board.ports import matching_space
from mimoplace.board.spacing import RX, TX
from mimoplace.board.structure import Needs, new_survey
from mimoplace.compiled.jit import aligned
from mimoplace.compiled.simd import WIDTH
from mimoplace.errors import NoLayoutFoundError
from mimoplace.methods import Task, sites, warm_up_task
from mimoplace.methods.exact import sieve
from mimoplace.methods.exact.patterns import Patterns, mark_fed, pattern_batches
from mimoplace.problem.model import Choice, SiteProblem
from mimoplace.problem.proof_size import (
    BLOCK,
    PROOF_OVERSAMPLING,
    RULES_A_PATTERN,
    ProofSize,
    require_proof_size,
)
from mimoplace.radar.correlation import steering
from mimoplace.schema.methods import Exact, Search
from mimoplace.schema.results import StopReason

_TIE = 1e-11
_STRIDE = 1 << 14
_MOST_PAIRS_UNGUIDED = 1e8
_MOST_TESTS_BEFORE_GIVING_UP = 10**8
_TESTS_A_SURVIVOR = 50_000  # about the cost of scoring one in Python


def load(options: Exact) -> None:
    sites.load(Search())
    _compile()


@cache
def _compile() -> None:
    run(warm_up_task(), Exact())
    reaches = np.ones((1, 1), dtype=np.int64)
    mark_fed(reaches, reaches[0], matching_space(1, 1), np.ones(1, dtype=bool))


def run(task: Task[SiteProblem], options: Exact) -> StopReason:
    """Proves the optimum. If the task allows, it may give up instead, with the reason `budget`."""
    problem, monitor = task.problem, task.monitor
    size = require_proof_size(problem)
    pairs = size.patterns[TX] * size.patterns[RX]
    if problem.tied:  # the search on sites cannot keep ties, and these proofs are small
        return prove(task)
    try:
        # The lower the first bound, the more each rule excludes.
        sites.run(task, Search(moves=sites.moves_in(problem, min(size.seconds / 10, 1.0))))
    except NoLayoutFoundError:
        if pairs > _MOST_PAIRS_UNGUIDED:
            raise
    monitor.watch.fraction = 0.0
    return prove(task)


def prove(task: Task[SiteProblem]) -> StopReason:
    """Rules out every layout but the monitor's best, or finds a better one."""
    problem, monitor = task.problem, task.monitor
    if not problem.settled or monitor.best is None:
        proof = _Proof(task, require_proof_size(problem))
        for layout in proof.contenders():
            if task.offer(layout):
                monitor.record()
        if proof.given_up:
            return "budget"
    if monitor.best is None:
        raise NoLayoutFoundError(
            "Every layout was tried, and none keeps the rules. Use fewer elements, more sites, "
            "or smaller min_spacing, min_tx_rx_spacing or element_size."
            + " Or ask for less structure, or a larger max_move."
            * problem.tied
        )
    monitor.proved = True
    return "proved"


class _Proof:
    """One pass over all pairs of a TX and an RX pattern."""

    def __init__(self, task: Task[SiteProblem], size: ProofSize) -> None:
        self._problem, self._monitor, self._size = task.problem, task.monitor, size
        # Probes are all held in memory and partners are not, so the side with fewer patterns probes.
        self._probing = int(size.patterns[RX] < size.patterns[TX])
        self._most_tests = _MOST_TESTS_BEFORE_GIVING_UP if task.may_give_up else np.inf
        self.given_up = False
        self._bound = min(task.monitor.coherence, 1.0)
        lags = task.problem.samples(PROOF_OVERSAMPLING).lags()
        probing, partnering = (task.problem.sides[side] for side in (self._probing, 1 - self._probing))
        first, second = (steering(side.xy - side.xy[0], lags) / side.count for side in (probing, partnering))
        first *= task.problem.region.weight(*lags.T)[:, None]
        clashes = np.zeros((0, 0), dtype=bool)
        if size.coupled:
            blocked_by = partial(task.problem.blocked_by, self._probing, other=1 - self._probing)
            clashes = np.array([blocked_by(site) for site in range(len(probing))])
        structure, counts = task.problem.structure, task.problem.counts
        self._judge = sieve.Judge(
            first,
            second,
            clashes,
            np.arange(len(lags)),
            structure.needs if structure else Needs(),
            new_survey(*counts),
            np.array(
                [
                    np.resize(side.xy, (max(len(probing), len(partnering)), 2))
                    for side in (probing, partnering)
                ]
            ),
            np.array([self._probing, 1 - self._probing]) * counts[TX],
            np.zeros((sum(counts), 2)),
        )
        self._probe_table = _filter_table(first, size.filter_lags)
        self._partner_table = _filter_table(second, size.filter_lags)
        self._factor = aligned((self._probe_table.shape[2],))

    def contenders(self) -> Iterator[Choice]:
        """Every layout that beats the monitor's best on the sampled lags, one for each shape.

        A sampled maximum never exceeds the true one, so no better layout is missed on a continuous region.
        """
        seen = set()
        for layout in self._survivors():
            offsets = (np.rint((xy - xy[0]) * 1e10) for xy in self._problem.layout(layout))
            shape = b"".join(each.astype(np.int64).tobytes() for each in offsets)
            if shape not in seen:
                seen.add(shape)
                yield layout

    def _survivors(self) -> Iterator[Choice]:
        size, monitor = self._size, self._monitor
        problem, probing, partnering = self._problem, self._probing, 1 - self._probing
        batches = list(pattern_batches(problem, probing, size.sliding[probing], monitor))
        if not batches:
            return
        patterns = np.concatenate(batches)
        probes = self._probes(self._sorted(patterns) if size.twins else patterns)
        block = sieve.Block(
            aligned((len(self._factor), sieve.LEVELS, sieve.WORDS), np.uint32),
            np.zeros(sieve.KEY_LAGS, dtype=np.int64),
            np.zeros(sieve.KEY_LAGS, dtype=np.int64),
            aligned((sieve.WORDS,), np.uint32),
        )
        cursor = np.zeros(3, dtype=np.int64)
        queue, done = np.empty(4 * _STRIDE, dtype=np.int64), 0
        others = pattern_batches(problem, partnering, size.sliding[partnering], monitor)
        for batch in [probes.patterns] if size.twins else map(self._sorted, others):
            for start in range(0, len(batch), BLOCK):
                partners = batch[start : start + BLOCK]
                sieve.fill_block(self._partner_table, partners, self._bound, self._factor, block)
                done += len(partners)
                # Twins need each pair one way round only.
                stop = done if size.twins else len(patterns)
                share = (done / size.patterns[partnering]) ** (2 if size.twins else 1)
                monitor.watch.fraction = max(monitor.watch.fraction, share)
                cursor[:2] = 0
                while cursor[0] < stop:
                    monitor.check()
                    if cursor[2] > self._most_tests:
                        self.given_up = True
                        return
                    target = min(monitor.coherence - _TIE, 2.0)
                    if sieve.sift(probes, partners, block, self._judge, cursor, stop, target, queue):
                        pair = probes.patterns[cursor[0]], partners[cursor[1]]
                        yield pair[probing].astype(np.int64), pair[partnering].astype(np.int64)
                        cursor[1:] += 1, _TESTS_A_SURVIVOR

    def _sorted(self, patterns: Patterns) -> Patterns:
        keys: Ints = np.empty(len(patterns), dtype=np.int64)
        for start in range(0, len(patterns), _STRIDE):
            self._monitor.check()
            some = slice(start, start + _STRIDE)
            sieve.sort_keys(self._partner_table, patterns[some], self._bound, self._factor, keys[some])
        return patterns[np.argsort(keys, kind="stable")]

    def _probes(self, patterns: Patterns) -> sieve.Probes:
        lags = len(self._factor)
        probes = sieve.Probes(
            patterns,
            np.empty((lags, len(patterns)), dtype=np.uint8),
            aligned((len(patterns), min(lags, RULES_A_PATTERN)), np.uint16),
        )
        tally = np.empty(sieve.LEVELS + 1, dtype=np.int64)
        for start in range(0, len(patterns), _STRIDE):
            self._monitor.check()
            stop = min(start + _STRIDE, len(patterns))
            sieve.write_rules(self._probe_table, probes, start, stop, self._bound, self._factor, tally)
        return probes


def _filter_table(table: Complexes, lags: int) -> Singles:
    """(sites, 2, filter lags) from (lags, sites). Any subset of the lags makes a valid filter."""
    some = table[np.arange(lags) * len(table) // lags].T
    filtered = aligned((len(some), 2, some.shape[1] + -some.shape[1] % WIDTH))
    filtered[:, 0, : some.shape[1]], filtered[:, 1, : some.shape[1]] = some.real, some.imag
    return filtered
