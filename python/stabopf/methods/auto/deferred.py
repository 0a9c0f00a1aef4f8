"""Contingency filtering: of the many that one weak spot decides, the search enforces only the worst.

The others wait. Once the search is done they are verified, the nearest first, and any that fails joins it.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

from stabopf.criteria.criterion import Assessment, Criterion, is_disturbed
from stabopf.methods.auto.iterate import Iterate, Requirement, followers, margin_of
from stabopf.support import effort

_FAR, _WIDE = 0.3, 1.0  # of margin: with the first it is not enforced at once, with the second verified last
_FIRST_BATCH = 8
_MOST_REVIEWS = 100

Assessments = Mapping[Requirement, Assessment]


class Deferred:
    def __init__(self, waiting: set[Requirement], dropped: set[Requirement]) -> None:
        """The sets are the assessor's, which leaves both out."""
        self._waiting, self._dropped = waiting, dropped
        self.latest: dict[Requirement, Assessment] = {}  # of all that has a contingency, if any is deferred
        self._admissions = Counter[Hashable]()  # by weak spot
        self._reviews = 0

    def filtered(self, plain: Iterate) -> Iterate:
        """With the worst of each weak spot, if the contingencies are many."""
        own = {key: found for key, found in plain.assessments.items() if key.criterion.contingency}
        if len({key.contingency for key in own}) <= effort.ENFORCED_CONTINGENCIES or plain.has_goal:
            return plain
        self.latest = own
        self._waiting.update(own)
        self._admit({key: found for key, found in own.items() if margin_of(found) < _FAR})
        kept = {key: found for key, found in plain.assessments.items() if key not in self._waiting}
        return replace(plain, assessments=kept)

    def review(self, verify: Callable[[Sequence[Criterion]], list[Assessment]], runs: int) -> Assessments:
        """What the search must go on with. Past a failure, it goes on for as many runs as a search takes."""
        self._reviews += 1
        found: dict[Requirement, Assessment] = {}
        for keys in self._batches() if self._reviews <= _MOST_REVIEWS else ():
            runs -= len({key.contingency for key in keys})
            if runs < 0 and any(each.outcome != "holds" for each in found.values()):
                break
            found |= zip(keys, verify([key.criterion for key in keys]), strict=True)
            runs -= sum(max(found[key].simulations - 1, 0) for key in keys)
        return self.learn(found)

    def learn(self, found: Assessments) -> Assessments:
        """Of these verified assessments, those that fail and that the search enforces from now on."""
        self.latest |= found
        failing = {key: each for key, each in found.items() if each.outcome != "holds"}
        self._admit({key: each for key, each in failing.items() if key in self._waiting})
        return {key: x for key, x in failing.items() if not (key in self._waiting or key in self._dropped)}

    def _admit(self, found: Assessments) -> None:
        """Each time that a weak spot comes back, twice as many of its requirements join."""
        led = followers(self.latest)
        turns = self._turns({key: each for key, each in found.items() if key not in led})
        self._waiting -= {
            key for key, turn in turns.items() if turn < 2 ** self._admissions[_spot(key, found[key])]
        }
        self._admissions.update({_spot(key, found[key]) for key in turns})

    def _batches(self) -> Iterator[list[Requirement]]:
        """Every weak spot has its turn early on. Criteria that read one run, or one state, stay together."""
        open_ = {key: found for key, found in self.latest.items() if key not in self._dropped}
        together: dict[Hashable, list[Requirement]] = {}
        for key in open_:
            together.setdefault(_source(key), []).append(key)
        led = followers(self.latest)
        turns = self._turns({key: found for key, found in open_.items() if key not in led})
        ranked = sorted(turns, key=lambda key: (margin_of(open_[key]) >= _WIDE, turns[key]))
        order = list(dict.fromkeys(map(_source, ranked)))
        size = _FIRST_BATCH
        while order:
            yield [key for source in order[:size] for key in together[source]]
            order, size = order[size:], 2 * size

    @staticmethod
    def _turns(found: Assessments) -> dict[Requirement, int]:
        """The place of each among those of its weak spot, from 0 for the worst."""
        seen, turns = Counter[Hashable](), {}
        for key in sorted(found, key=lambda key: margin_of(found[key])):
            turns[key] = seen[spot := _spot(key, found[key])]
            seen[spot] += 1
        return turns


def _spot(key: Requirement, found: Assessment) -> Hashable:
    return key.name, found.weak_spot


def _source(key: Requirement) -> Hashable:
    return key.contingency, is_disturbed(key.criterion)
