"""The study itself: four steps, each working on what the one before left."""

from collections.abc import Callable

from geoevac.osm.roadmap import RoadMap
from geoevac.settings.study import Study
from geoevac.study.aid import plan_aid
from geoevac.study.evacuation import plan_evacuation
from geoevac.study.factors import rate_roads
from geoevac.study.findings import Findings
from geoevac.study.memory import check_memory
from geoevac.study.ranks import rank_destinations
from geoevac.study.scene import build_scene


def solve_study(study: Study, road_map: RoadMap, *, progress: Callable[[str], None]) -> Findings:
    """Rank the destinations, move the people, route the relief and open the aid centres."""
    progress("Placing people and sites")
    scene = build_scene(study, road_map)
    check_memory(scene, study)
    ratings = rate_roads(scene, study.relief, study.evacuation.weather)

    progress("Step 1 of 4: ranking destinations")
    ranking = rank_destinations(scene, ratings, study.ranking)

    rank = ranking.destinations["rank"].to_numpy()
    evacuation = plan_evacuation(scene, study, rank, progress=lambda doing: progress(f"Step 2 of 4: {doing}"))

    aid = plan_aid(scene, study, ratings, evacuation, progress=progress)
    return Findings(scene, ratings, ranking, evacuation, aid)
