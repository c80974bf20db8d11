"""The README's figure."""

import foxabm
from analysis.common import publish

publish(foxabm.run("cues", 100_000, seed=1).figure("beliefs"), "headline")
