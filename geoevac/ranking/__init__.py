"""Rank alternatives by incomplete intuitionistic fuzzy preference relations, by measurements or by distance."""

from geoevac.ranking.experts import Expert, Judgement
from geoevac.ranking.group import ExpertReport, GroupRanking, rank_alternatives
from geoevac.ranking.measured import order_by_distance, scores_from_attributes
from geoevac.ranking.relations import complete_relation

__all__ = [
    "Expert",
    "ExpertReport",
    "GroupRanking",
    "Judgement",
    "complete_relation",
    "order_by_distance",
    "rank_alternatives",
    "scores_from_attributes",
]
