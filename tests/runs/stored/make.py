"""Store an output folder of today's format, with two runs of the made-up village: python -m tests.runs.stored.make"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from geoevac import run_study
from geoevac.runs.manifest import Manifest
from tests.runs.village import narrow_high_street, write_map, write_study

if __name__ == "__main__":
    target = Path(__file__).with_name(f"format-{Manifest.FORMAT}")
    if target.with_suffix(".zip").exists():
        raise SystemExit(f"{target.name}.zip exists, and later releases have to open it as it is")
    with TemporaryDirectory() as scratch:
        study, out = write_study(Path(scratch)), Path(scratch, "out")
        run_study(study, out=out)
        write_map(study.with_name("village.osm"), narrow_high_street)
        run_study(study, out=out)
        # Leave out what is large and never read back. The pages would also bring Leaflet into the repository.
        for path in [*out.rglob("index.html"), *out.rglob("*.geojson"), *out.rglob("*.csv"), *out.rglob("*.npz")]:
            path.unlink()
        shutil.make_archive(str(target), "zip", out)
