"""Redraw the README's figure, which shows exact and simulated beliefs in the scenario `cues`.

    python -m analysis.headline

The figure is saved as docs/figures/headline.png.
"""

import foxabm
from analysis.common import publish
from analysis.sizes import size

publish(foxabm.run("cues", size(100_000, 1000), seed=1).figure("beliefs"), "headline")
