"""Small models that combine all that a model may hold, and a judge that enumerates their cases.

| Module | Job |
|---|---|
| `recipe` | a seeded model as nested tuples |
| `meaning` | what a recipe means, in NumPy alone |
| `writing` | the recipe in Pyomo, and each way to make a `Problem` of it |
| `trial` | solves it in two of those ways, and judges the answers |
"""
