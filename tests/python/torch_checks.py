"""The checks of test_torch.py. They need only NumPy and PyTorch, so any Python can run them."""

import os
import sys
import unittest
from pathlib import Path

import dipol
import dipol.torch
import torch
from torch.autograd import gradcheck

FIVE_BUS = Path(__file__).parents[1] / "cli" / "data" / "five_bus.m"
NAMED = os.environ.get("DIPOL_DEVICE", "emulated")
WHERE = NAMED if NAMED.startswith("cuda") else "cpu"


def scenarios(problem, count, dtype=torch.float64):
    nominal = torch.tensor(problem.nominal.copy())
    spread = torch.rand(count, len(nominal), generator=torch.Generator().manual_seed(1))
    return (nominal * (0.8 + 0.4 * spread)).to(WHERE, dtype).requires_grad_()


class Checks(unittest.TestCase):
    def test_the_cost_passes_gradcheck_in_every_kind_of_column(self):
        names = "pmax:2", "pmin:2", "cost:1", "cost_scale:3", "rate:1", "rate:6"
        problem = dipol.Problem(FIVE_BUS, parameters=names, shed_cost=45)
        rows = scenarios(problem, 12)
        assert gradcheck(lambda x: dipol.torch.cost(problem, x), rows, eps=1e-4)
        dipol.torch.cost(problem, rows).sum().backward()
        assert (rows.grad.abs().max(0).values > 0.1).sum() >= 7

    def test_a_bound_that_is_exact_passes_gradcheck_and_its_cut_stays_below(self):
        model = dipol.train(FIVE_BUS, samples=512, epochs=2, threads=1)
        rows = scenarios(model.problem, 8)
        for device in {None, NAMED}:
            assert gradcheck(
                lambda x, on=device: dipol.torch.bound(model, x, device=on), rows, eps=1e-4
            )
        bounds = dipol.torch.bound(model, rows)
        (slopes,) = torch.autograd.grad(bounds.sum(), rows)
        other = 0.8 * rows.detach().flip(0)
        cuts = bounds + (slopes * (other - rows)).sum(1)
        assert (cuts <= dipol.torch.cost(model, other) + 1e-9).all()

    def test_horizons_give_their_totals_and_pass_gradcheck(self):
        Path("store.csv").write_text("name,bus,power,energy,charge_efficiency\nb,40,10,8,0.9\n")
        problem = dipol.Problem(FIVE_BUS, storage="store.csv", horizon=3, shed_cost=99)
        rows, options = scenarios(problem, 5), {"step_hours": 0.5, "gap": 1e-10}
        steps = problem.solve(rows.detach().cpu().numpy(), **options).objective / 2
        totals = dipol.torch.cost(problem, rows, **options)
        assert torch.allclose(totals.cpu(), torch.tensor([steps[:3].sum(), steps[3:].sum()]))
        assert gradcheck(
            lambda x: dipol.torch.cost(problem, x, **options), rows, eps=1e-2, atol=1e-3
        )

    def test_a_status_gets_0_and_an_infeasible_scenario_that_is_left_out_no_nan(self):
        problem = dipol.Problem(FIVE_BUS, parameters=["gen_status:3", "pmax:2"])
        rows = torch.tensor([[100, 80, 120, 1, 60], [900, 80, 150, 1, 60]], device=WHERE).float()
        costs = dipol.torch.cost(problem, rows.t().contiguous().requires_grad_().t())
        assert costs.dtype == torch.float32 and costs.isnan().tolist() == [False, True]
        rows.requires_grad_()
        dipol.torch.cost(problem, rows).nansum().backward()
        assert rows.grad[0, 0] > 0 > rows.grad[0, 4] and rows.grad[0, 3] == 0
        assert (rows.grad[1] == 0).all()

    def test_wrong_input_is_named(self):
        problem = dipol.Problem(FIVE_BUS)
        for wrong, complaint in (
            (torch.ones(3), "a row for each"),
            (torch.ones(1, 3).int(), "float"),
        ):
            self.assertRaisesRegex(dipol.InputError, complaint, dipol.torch.cost, problem, wrong)
        rows = torch.ones(1, 3)
        self.assertRaisesRegex(dipol.ArgumentError, "Model", dipol.torch.bound, problem, rows)
        self.assertRaisesRegex(TypeError, "repeat", dipol.torch.cost, problem, rows, repeat=2)


if __name__ == "__main__":
    sys.exit(not unittest.main(exit=False, warnings="ignore").result.wasSuccessful())
