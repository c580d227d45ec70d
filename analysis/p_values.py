"""Rebuild the table for Figure 5: the larger p-value between the (1+1) EA and either GA."""

import pandas as pd
from common import PUBLISHED, runs, save
from scipy import stats

SETTINGS = [(2.0, 1.0), (2.2, 1.2)]
TESTS = {
    "student": stats.ttest_ind,
    "welch": lambda a, b: stats.ttest_ind(a, b, equal_var=False),
    "wilcoxon": stats.mannwhitneyu,
}

if __name__ == "__main__":
    every, rows = runs(), []
    for k, n, t_test, wilcoxon in pd.read_csv(PUBLISHED / "p_values.csv").itertuples(index=False):
        jump = every[(every.k == k) & (every.n == n)]
        ea = jump.evaluations[jump.solver == "one-plus-one-ea"]
        gas = [jump.evaluations[(jump.beta_lambda == a) & (jump.beta_pc == b)] for a, b in SETTINGS]
        ours = {name: max(test(ea, ga).pvalue for ga in gas) for name, test in TESTS.items()}
        rows.append(dict(k=k, n=n, published_t=t_test, published_wilcoxon=wilcoxon, **ours))
    save("p-values", pd.DataFrame(rows))
