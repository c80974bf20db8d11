"""The README's figure."""

import foxabm
from analysis.common import publish
from analysis.sizes import size

publish(foxabm.run("cues", size(100_000, 1000), seed=1).figure("beliefs"), "headline")
