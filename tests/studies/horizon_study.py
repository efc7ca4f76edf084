"""A study whose steps are joined: how it is cut into horizons, and what is right for each."""

from dataclasses import dataclass, replace
from functools import cached_property

import case as mp
from audit import require
from horizon_audit import audit_horizon
from horizon_judge import HorizonVerdict, Start, judge_horizons
from horizon_prices import check_binding, check_idle_units, check_slopes
from scenario import Options, Scenario

from study import GAP, JUDGE_ERROR, check_bound, flags_of, read_rows, solve, write_rows


@dataclass
class HorizonStudy:
    case: mp.Case
    options: Options
    rows: list[dict[str, float]]

    def with_options(self, **changes):
        return replace(self, options=replace(self.options, **changes))

    def write(self, folder):
        """Gives the words after `dipol solve`, or `dipol expand`, to be run in that folder."""
        self.case.write(folder / "case.m")
        write_rows(folder / "table.csv", self.rows)
        return ["case.m", "table.csv", *flags_of(self.options, folder)]

    @cached_property
    def scenarios(self):
        return [Scenario(self.case, self.options, row) for row in self.rows]

    @cached_property
    def pass_weight(self):
        return sum(scenario.weight for scenario in self.scenarios)

    @cached_property
    def horizons(self):
        """The slice of the steps that each one keeps."""
        options, count = self.options, len(self.rows)
        length = count if options.horizon in (None, "all") else int(options.horizon)
        if not (options.storage or options.ramps or options.budgets):
            length = 1
        return [slice(t, min(t + length, count)) for t in range(0, count, length)]

    def judge(self, first, end, start=None):
        return judge_horizons([self.scenarios[first:end]], self.pass_weight, start)

    def window_end(self, kept):
        return min(kept.stop + int(self.options.look_ahead or 0), len(self.rows))

    def start_of(self, t, answers):
        """What step t is handed by the answers before it."""
        rolls = self.options.look_ahead is not None and t > 0
        return Start.after(self.scenarios[t - 1], answers[t - 1]) if rolls else None

    @cached_property
    def verdicts(self):
        """For the steps that each horizon keeps. Rolling ends at an infeasible window."""
        verdicts, answers = [], []
        for kept in self.horizons:
            start = self.start_of(kept.start, answers)
            verdict = self.judge(kept.start, self.window_end(kept), start)
            if self.options.look_ahead is not None:
                if verdict.status != "optimal":
                    return [*verdicts, verdict]
                verdict.answers = verdict.answers[: kept.stop - kept.start]
                pairs = zip(self.scenarios[kept], verdict.answers, strict=True)
                verdict.objective = sum(s.weight * a.objective for s, a in pairs)
                answers += verdict.answers
            verdicts.append(verdict)
        return verdicts

    @cached_property
    def verdict(self):
        """Of the whole table. A rolled total is one of many where a window has several optima."""
        if self.options.candidates:
            return self.judge_plan(None)
        if any(verdict.status != "optimal" for verdict in self.verdicts):
            return HorizonVerdict("infeasible")
        total = sum(verdict.objective for verdict in self.verdicts)
        return HorizonVerdict("optimal", total, [a for v in self.verdicts for a in v.answers])

    def judge_plan(self, plan):
        """With these MW built of each candidate, or with the best if `plan` is None."""
        assert self.options.look_ahead is None
        horizons = [self.scenarios[kept] for kept in self.horizons]
        return judge_horizons(horizons, self.pass_weight, plan=plan)

    def check_bounds(self, bounds):
        """`bounds` has each step's share."""
        for kept, verdict in zip(self.horizons, self.verdicts, strict=True):
            shares = zip(self.scenarios[kept], bounds[kept], strict=True)
            check_bound(kept.start, sum(s.weight * bound for s, bound in shares), verdict)

    def check_answers(self, answers):
        """Holds each horizon's status, dispatch, levels and cost against the judge and the audit.

        A rolling window is judged from where the answers before it end. The steps that it keeps are
        optimal if they and the best way through the rest of it cost what the window does."""
        assert len(answers) == len(self.rows) and not self.options.candidates
        rolls = self.options.look_ahead is not None
        for k, kept in enumerate(self.horizons):
            place, end = f"the horizon from step {kept.start}", self.window_end(kept)
            start = self.start_of(kept.start, answers)
            verdict = self.judge(kept.start, end, start) if rolls else self.verdicts[k]
            statuses = {answer.status for answer in answers[kept]}
            own = self.scenarios[kept], answers[kept]
            if (statuses, verdict.status) == ({"optimal"}, "infeasible") and end == kept.stop:
                # Right only if it misses by less than a certificate's tolerance.
                audit_horizon(*own, self.pass_weight, start)
                continue
            require(statuses == {verdict.status}, f"{place}: {statuses}, not {verdict.status}")
            if verdict.status != "optimal":
                if rolls:
                    rest = {answer.status for answer in answers[kept.stop :]}
                    require(rest <= statuses, f"{place} has no optimum, but later ones: {rest}")
                    return
                continue
            cost = audit_horizon(*own, self.pass_weight, start, is_whole=end == kept.stop)
            if end > kept.stop:
                cost += self.judge(kept.stop, end, self.start_of(kept.stop, answers)).objective
            allowed = (GAP + JUDGE_ERROR) * max(10, abs(verdict.objective))
            complaint = f"{place} costs {cost}, but the judge: {verdict.objective}"
            require(abs(cost - verdict.objective) <= allowed, complaint)

    def check_prices(self, answers, draw):
        """In one optimal horizon, and at one step that it keeps."""
        solved = [kept for kept in self.horizons if answers[kept.start].status == "optimal"]
        if not solved:
            return
        kept = draw.choice(solved)
        window, start = slice(kept.start, self.window_end(kept)), self.start_of(kept.start, answers)
        steps = self.scenarios[window]

        def cost_of(moved):
            return judge_horizons([moved], self.pass_weight, start).objective

        pairs = zip(self.scenarios[kept], answers[kept], strict=True)
        t = draw.randrange(kept.stop - kept.start)
        bound = sum(s.weight * a.bound for s, a in pairs)
        check_slopes(steps, t, answers[kept][t], cost_of, bound, draw)

    def check(self, folder, draw):
        """Solves with the command, and checks all that it writes. `draw` is a random.Random."""
        words = [*self.write(folder), "--binding=binding.csv"]
        stores = bool(self.options.storage)
        answers = solve(folder, *words, "--threads=1", stores=stores)
        self.check_answers(answers)
        if self.options.look_ahead is None:
            self.check_bounds([answer.bound for answer in answers])
        self.check_prices(answers, draw)
        if stores or self.options.ramps or self.options.budgets:
            check_idle_units(self.scenarios, answers)
        check_binding(self, answers, read_rows(folder / "binding.csv"))
        files = {path: path.read_bytes() for path in folder.iterdir() if path.name != "commands"}
        solve(folder, *words, "--threads=3", stores=stores)
        for path, content in files.items():
            require(path.read_bytes() == content, f"{path.name} differs on three threads")
        return answers
