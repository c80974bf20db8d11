"""The simulation route: simulate individual foxes, one step at a time.

Start with `Fox.step` in `fox.py`, which is the whole model for one fox.

- `fox.py` holds `Fox`, the Mesa agent.
- `model.py` holds `FoxModel`, the Mesa model, and `trace`, which follows one fox.
- `habitat.py` describes the worlds in which the foxes really live.
- `learning/` holds the rules by which one fox learns and chooses. A belief is updated there.
- `episodes.py` follows each fox's episodes of anxiety, if the scenario has [episodes].
- `random_streams.py` makes every random number a function of the seed, the fox and the step.
- `scheduling.py` makes every way of stepping a Mesa model give the same foxes.
- `simulation.py` holds `simulate`, which splits a population into chunks for the workers.
- `engines/` simulates one chunk of foxes, with Mesa, with NumPy or with compiled code.
- `records/` holds the counts and tables that a simulation keeps.
- `results.py` holds `Population`, the result of `simulate`.
"""

from foxabm.population.records.tally import Tally
from foxabm.population.results import Population
from foxabm.population.simulation import Simulator, simulate

__all__ = ["Population", "Simulator", "Tally", "simulate"]
