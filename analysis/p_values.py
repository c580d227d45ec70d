"""The paper's tests: the (1+1) EA against either GA in Figure 5, and neighbours in Figure 6."""

import itertools

import pandas as pd
from common import PUBLISHED, paper_runs, save
from scipy import stats

SETTINGS = [(2.0, 1.0), (2.2, 1.2)]
TESTS = {
    "student": stats.ttest_ind,
    "welch": lambda a, b: stats.ttest_ind(a, b, equal_var=False),
    "wilcoxon": stats.mannwhitneyu,
}

if __name__ == "__main__":
    every, rows = paper_runs(), []
    for k, n, t_test, wilcoxon in pd.read_csv(PUBLISHED / "p_values.csv").itertuples(index=False):
        jump = every[(every.k == k) & (every.n == n)]
        ea = jump.evaluations[jump.solver == "one-plus-one-ea"]
        gas = [jump.evaluations[(jump.beta_lambda == a) & (jump.beta_pc == b)] for a, b in SETTINGS]
        ours = {name: max(test(ea, ga).pvalue for ga in gas) for name, test in TESTS.items()}
        rows.append(dict(k=k, n=n, published_t=t_test, published_wilcoxon=wilcoxon, **ours))
    save("p-values", pd.DataFrame(rows))

    rows = []
    figure_6 = every[(every.n == 128) & every.k.isin([3, 6]) & every.beta_pc.notna()]
    for varied, fixed in itertools.permutations(["beta_lambda", "beta_pc"]):
        for (k, value), line in figure_6.groupby(["k", fixed]):
            for (low, a), (high, b) in itertools.pairwise(line.groupby(varied).evaluations):
                p = stats.mannwhitneyu(a, b).pvalue
                rows.append(dict(k=k, varied=varied, low=low, high=high, other=value, wilcoxon=p))
    save("p-values-figure-6", pd.DataFrame(rows))
