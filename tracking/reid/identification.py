"""The result of re-identification: candidates, groups, answers to queries, and accuracy."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tracking.reid.clustering import propose_groups
from tracking.reid.features import Comparison
from tracking.reid.photo_features import PhotoFeatures
from tracking.reid.scores import Decisions, Retrieval, decisions, retrieval

CANDIDATES = 10
"""How many candidates are listed for each photo."""
NEW_INDIVIDUAL = "new individual"


@dataclass(frozen=True, eq=False)
class Identification:
    """Q photos compared with a gallery of G. Without queries, the gallery is compared with itself.

    Attributes:
        method: The method's name.
        threshold: The score from which two photos are taken to show one animal.
        ranking: (Q, G) higher is more alike.
        score: (Q, G) the evidence of each pair on its own, to which `threshold` applies.
    """

    method: str
    threshold: float
    ranking: np.ndarray
    score: np.ndarray
    queries: PhotoFeatures
    gallery: PhotoFeatures
    comparisons: list[Comparison]

    @property
    def has_queries(self) -> bool:
        """Whether other photos than the gallery's own were looked up."""
        return self.queries is not self.gallery

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """Each photo's best candidates: `photo,rank,candidate,individual,score,same`."""
        ours, ranks, theirs = self.best_pairs(CANDIDATES)
        return pd.DataFrame(
            {
                "photo": self.queries.names[ours],
                "rank": ranks,
                "candidate": self.gallery.names[theirs],
                "individual": self.gallery.individuals[theirs],
                "score": self.score[ours, theirs].astype(float),
                "same": self.score[ours, theirs] >= self.threshold,
            }
        )

    @cached_property
    def groups(self) -> pd.DataFrame | None:
        """The proposed `group` of each `photo`; None with queries."""
        if self.has_queries:
            return None
        group = propose_groups(self.score, self.threshold)
        table = pd.DataFrame({"group": group, "photo": self.gallery.names})
        return table.sort_values("group", kind="stable")

    @cached_property
    def answers(self) -> pd.DataFrame | None:
        """For each query, `photo,answer,new,candidate,score`; None without queries.

        The answer is the individual, or in a gallery of loose photos the photo, with the highest
        score; or "new individual" if that is under the threshold.
        """
        if not self.has_queries:
            return None
        best = [np.lexsort(keys)[-1] for keys in zip(self.ranking, self.score, strict=True)]
        score = self.score[np.arange(len(best)), best].astype(float)
        photo, individual = self.gallery.names[best], self.gallery.individuals[best]
        new = score < self.threshold
        answer = np.where(new, NEW_INDIVIDUAL, np.where(individual == "", photo, individual))
        columns = {"answer": answer, "new": new, "candidate": photo, "score": score}
        return pd.DataFrame({"photo": self.queries.names, **columns})

    def summary(self) -> dict[str, Any]:
        """What `shoal reid --json` prints."""
        summary: dict[str, Any] = {
            "method": self.method,
            "photos": len(self.gallery.photos),
            "individuals": len(set(self.gallery.individuals) - {""}),
            "threshold": self.threshold,
            **self._accuracy(),
            "skipped": [
                {"photo": name, "reason": reason}
                for name, reason in (self.gallery.skipped | self.queries.skipped).items()
            ],
        }
        if self.answers is not None:
            ranked = self.candidates.drop(columns="photo").to_dict("records")
            each = len(ranked) // len(self.answers)
            summary["queries"] = [
                {**answer, "ranking": ranked[number * each : (number + 1) * each]}
                for number, answer in enumerate(self.answers.to_dict("records"))
            ]
        elif self.groups is not None and not summary["individuals"]:
            summary["groups"] = self.groups.groupby("group")["photo"].agg(list).tolist()
        return summary

    def best_pairs(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Query number, rank from 1 and gallery number of each query's `count` best candidates."""
        order = [np.argsort(-row, kind="stable")[: count + 1].copy() for row in self.ranking]
        if not self.has_queries:
            order = [row[row != own] for own, row in enumerate(order)]
        count = min(count, *map(len, order))
        ours, ranks = np.divmod(np.arange(len(order) * count), count)
        return ours, ranks + 1, np.concatenate([row[:count] for row in order])

    def matched_points(self, ours: int, theirs: int) -> tuple[np.ndarray, np.ndarray]:
        """(K, 2) matched places in a query's photo and in a gallery photo on its shortlist, px."""
        pairs = self.comparisons[ours].matches.get(theirs, np.zeros((0, 2), int))
        if not self.has_queries and len(back := self.comparisons[theirs].matches.get(ours, ())):
            pairs = max(pairs, np.fliplr(back), key=len)
        return (
            self.queries.features[ours].in_photo(pairs[:, 0]),
            self.gallery.features[theirs].in_photo(pairs[:, 1]),
        )

    @cached_property
    def retrieval(self) -> Retrieval:
        """How good the ranking is, by the subfolders."""
        return retrieval(self.ranking, *known_pairs(self.queries, self.gallery))

    @cached_property
    def decisions(self) -> Decisions:
        """How good the yes/no answer is at every threshold, by the subfolders."""
        same, counted = known_pairs(self.queries, self.gallery)
        return decisions(self.score[counted], same[counted])

    def _accuracy(self) -> dict[str, Any]:
        if not self.retrieval.queries:
            return {"rank1": None, "mAP": None}
        precision, recall = self.decisions.at(self.threshold)
        strict = self.decisions.threshold_for()
        return {
            "rank1": self.retrieval.cmc(1),
            "rank5": self.retrieval.cmc(5),
            "mAP": self.retrieval.mean_average_precision,
            "precision": precision,
            "recall": recall,
            "recall_at_98": self.decisions.at(strict)[1],
            "threshold_at_98": strict,
            "cmc": [self.retrieval.cmc(rank) for rank in range(1, CANDIDATES + 1)],
        }


def known_pairs(queries: PhotoFeatures, gallery: PhotoFeatures) -> tuple[np.ndarray, np.ndarray]:
    """(Q, G) whether two photos show one individual, and whether that is known."""
    ours, theirs = queries.individuals[:, None], gallery.individuals
    counted = (ours != "") & (theirs != "")
    if queries is gallery:
        np.fill_diagonal(counted, False)
    return (ours == theirs) & counted, counted
