"""Running the searches of several procedures side by side, and keeping what each tried."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from mse.execution.progress import Reporter
from mse.results.results import Results
from mse.study.schema import Study
from mse.tuning import searches
from mse.tuning.goals import Goals, Outcome
from mse.tuning.searches import Found, Search
from mse.tuning.space import Setting, Space
from mse.tuning.trial_study import Levels, reference_levels, scores_in_place_of, trial_study

Trial = tuple[str, Setting]
"""A procedure's name, and a setting of it."""


@dataclass
class Trials:
    study: Study
    spaces: Mapping[str, Space]
    goals: Goals
    reporter: Reporter
    outcomes: dict[Trial, Outcome] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._levels = {name: reference_levels(self.study, name) for name in self.spaces}

    def search(self, simulate: Callable[[Study], Results]) -> dict[str, Found]:
        running = {name: self._search_of(space) for name, space in self.spaces.items()}
        asked, found = {name: next(search) for name, search in running.items()}, {}
        while asked:
            wanted = {n: [(n, self.spaces[n].setting(point)) for point in asked[n]] for n in asked}
            self._try([trial for trials in wanted.values() for trial in trials], simulate)
            for name, trials in wanted.items():
                answers = [self.goals.answer(self.outcomes[trial]) for trial in trials]
                try:
                    asked[name] = running[name].send(answers)
                except StopIteration as stop:
                    found[name] = stop.value
                    del asked[name]
        return {name: found[name] for name in self.spaces}

    def table(self) -> pd.DataFrame:
        rows = [
            {
                "procedure": name,
                **self.spaces[name].named(setting),
                **self.goals.row(outcome),
                "excess": self.goals.answer(outcome).excess,
            }
            for (name, setting), outcome in self.outcomes.items()
        ]
        return pd.DataFrame(rows)

    def _search_of(self, space: Space) -> Search:
        steps = [span.steps for span in space.ranges]
        return searches.root(*steps) if self.goals.is_exact else searches.constrained_best(steps)

    def _try(self, wanted: list[Trial], simulate: Callable[[Study], Results]) -> None:
        """No setting is run twice. Procedures with the same scenarios share a run."""
        groups: dict[Levels, dict[str, Trial]] = defaultdict(dict)
        for name, setting in dict.fromkeys(wanted):
            if (name, setting) not in self.outcomes:
                label = f"{name} with {self.spaces[name].described(setting)}"
                groups[self._levels[name]][label] = name, setting
        for levels, trials in groups.items():
            self.reporter.say(f"Trying {len(trials)} more, after {len(self.outcomes)} settings.")
            procedures = {label: self.spaces[n].procedure(s) for label, (n, s) in trials.items()}
            results = simulate(trial_study(self.study, levels, procedures))
            for label, trial in trials.items():
                scores = scores_in_place_of(self.study, trial[0], results, label)
                self.outcomes[trial] = outcome = self.goals.outcome(scores, label)
                measured = {self.goals.maximise.metric: outcome.gain} | outcome.goals
                shown = (f"{name} {value:,.6g}" for name, (value, _) in measured.items())
                self.reporter.say(f"  {label}: {', '.join(shown)}")
