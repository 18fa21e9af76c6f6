"""Seeded models, changes that must leave their answers alone, and a judge of the solver's answers.

| Module | Job |
|---|---|
| `model` | what a family of models declares |
| `hydraulics`, `reactors`, `heat`, `economics` | process models in raw units |
| `abstract` | tidy MINLPs and MILPs |
| `constructs` | small models of logic, domains and sets, with a judge of their own |
| `grid` | a feasible point, by NumPy alone |
| `changes`, `writing` | units, shifts, loose bounds, big Ms and order; the Pyomo model under them |
| `solving`, `ranks` | the only calls of the solver, in this process and under a launcher |
| `checking`, `judge` | a point's feasibility whatever the units; the faults of an answer |
| `audit` | checks of the models and changes themselves |
| `trials` | the model and the change that a seed stands for |
"""
