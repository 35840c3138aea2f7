"""The post's two tables at the default options, for five seeds, and the political democracy model beside ML."""

import semsyntax as ss
from tests.reference import by_parameter, fit_case, load_case, load_data


def main():
    for name in ("bsem_pasteur", "bsem_grant_white"):
        case = load_case(name)
        for seed in range(1, 6):
            fit = fit_case(case, seed=seed)
            ours, measures = by_parameter(fit.estimates()), fit.measures()
            gap = max(abs(ours[key]["est"] - row["est"]) for key, row in by_parameter(case["estimates"]).items())
            print(
                f"{name}, seed {seed}: largest gap {gap:.3f}, R-hat {measures.rhat_max:.4f}, bulk ESS "
                f"{measures.ess_bulk_min:.0f}, {measures.divergences:.0f} divergences, ppp {measures.ppp:.2f}"
            )
            assert gap < 0.03 and measures.rhat_max < 1.01
    case = load_case("ml_democracy")
    ml, bayes = (
        ss.sem(case["model"], load_data(case["data"]), backend=b, seed=1).estimates() for b in ("fiml", "bayes")
    )
    both = ml[ml.free].merge(bayes, on=["lhs", "op", "rhs"], suffixes=("_ml", ""))
    gaps = ((both.est - both.est_ml).abs() / both.se_ml).groupby(both.op).max()
    print("political democracy, largest gap from ML in standard errors:", gaps.round(2).to_dict())


if __name__ == "__main__":
    main()
