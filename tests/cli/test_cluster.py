"""covey cluster: the automatic choice, the factor method, and what every method reports."""
import numpy as np
import pytest


def simulate(covey, model, *options):
    covey("simulate", model, *options, "-o", "data.h5", "--truth", "truth.csv", "--force")


def save(covey, values):
    header = ",".join(f"x{a}" for a in range(values.shape[1]))
    np.savetxt(covey.folder / "data.csv", values, delimiter=",", header=header, comments="", fmt="%.17g")


def cluster(covey, data, *options, **how):
    covey("cluster", data, "-o", "out", "--force", "--no-report", *options, **how)
    return covey.summary()


def column(covey, table, name, kind=float):
    return np.array([kind(row[name]) for row in covey.table(f"out/{table}.csv")])


def planted(samples, variables, clusters, equal=False):
    random = np.random.default_rng(1)
    loadings = 1 if equal else random.uniform(0.7, 1.5, variables) * random.choice([-1, 1], variables)
    latent = random.normal(size=(samples, clusters))[:, np.arange(variables) % clusters]
    return latent * loadings + random.normal(size=(samples, variables))


@pytest.mark.parametrize("model, options, method", [
    ("m1s", "-n 900 -p 100", "cod"),
    ("blocks", "-n 200 -p 900 -k 30", "cod"),
    ("loadings", "-n 300 -p 60 -k 4", "factor"),
    ("loadings", "-n 500 -p 80 -k 5 --market 1 --tail-freedom 3 --size-ratio 3 --autocorrelation 0.4", "factor"),
])
def test_auto_picks_the_method_whose_model_fits(covey, model, options, method):
    simulate(covey, model, *options.split())
    summary = cluster(covey, "data.h5")
    assert summary["method"] == method
    assert summary["method_reason"] in summary["finding"]
    assert covey.score("out/clusters.csv", "truth.csv")["exact"]


@pytest.mark.parametrize("flaw", [None, "a weak member", "a pair", "a stray"])
def test_auto_spares_cod_only_where_the_clusters_already_meet_its_model(covey, flaw):
    data = planted(300, 2100, 21, equal=True)
    noise = np.random.default_rng(2).normal(size=(300, 3))
    if flaw == "a weak member":
        data[:, 0] = 0.4 * data[:, 0] + noise[:, 0]
    elif flaw == "a pair":
        data[:, :2] = noise[:, :2] + 2 * noise[:, [2]]
    elif flaw == "a stray":
        data[:, 0] = noise[:, 0]
    np.save(covey.folder / "data.npy", data)
    summary = cluster(covey, "data.npy")
    assert ("COD could not better them" in summary["method_reason"]) == (flaw is None)
    assert np.array_equal(*(np.unique(labels, return_counts=True)[1] for labels in (
        column(covey, "clusters", "cluster", int)[21:], np.arange(2079) % 21)))


def test_auto_spares_cod_where_most_correlations_are_faint(covey):
    np.save(covey.folder / "data.npy", 0.5 * planted(300, 2400, 6) + np.random.default_rng(2).normal(size=(300, 2400)))
    summary = cluster(covey, "data.npy")
    assert "too faintly" in summary["method_reason"] and summary["k"] == 6


@pytest.mark.parametrize("mirrored, method", [(1, "cod"), (3, "factor")])
def test_mirror_images_speak_for_signed_loadings_only_if_they_are_the_rule(covey, mirrored, method):
    random = np.random.default_rng(1)
    latent = 1.5 * random.standard_normal((400, 3))
    latent = np.repeat(np.hstack([latent, -latent[:, :mirrored]]), 15, axis=1)
    np.save(covey.folder / "data.npy", latent + random.standard_normal(latent.shape))
    assert cluster(covey, "data.npy")["method"] == method


def test_a_trial_spares_cod_on_many_unequal_variables(covey):
    simulate(covey, "loadings", "-n", 300, "-p", 900, "-k", 6)
    summary = cluster(covey, "data.h5", "-k", 6)
    assert summary["method"] == "factor" and "trying COD" in summary["seconds"]
    assert covey.score("out/clusters.csv", "truth.csv")["ari"] > 0.99


@pytest.mark.parametrize("method", ["cod", "cord", "pecok"])
def test_an_explicit_method_warns_only_when_its_model_does_not_fit(covey, method):
    for equal in (True, False):
        save(covey, planted(400, 24, 3, equal))
        warnings = cluster(covey, "data.csv", "--method", method, "-k", 3)["warnings"]
        assert any("--method factor" in warning for warning in warnings) != equal


def test_noise_has_no_structure_and_one_factor_one_cluster(covey):
    save(covey, np.random.default_rng(2).normal(size=(50, 20)))
    assert "no structure" in cluster(covey, "data.csv", "--bootstrap", 3)["finding"]
    assert not column(covey, "clusters", "cluster").any()
    for equal in (True, False):
        save(covey, planted(100, 20, 1, equal))
        assert cluster(covey, "data.csv")["k"] == 1


def test_variables_that_belong_nowhere_are_set_aside_with_their_nearest_cluster(covey):
    simulate(covey, "loadings", "-n", 400, "-p", 50, "-k", 4, "--noise-variables", 10)
    cluster(covey, "data.h5")
    outside = [row for row in covey.table("out/clusters.csv") if row["cluster"] == "0"]
    assert len(outside) >= 9 and all(int(row["variable"][1:]) > 40 for row in outside)
    assert all(row["nearest_cluster"] in "1234" and row["reason"] for row in outside)
    assert cluster(covey, "data.h5", "--assign-all")["unassigned"] == 0


@pytest.mark.parametrize("method", ["factor", "cod", "csc"])
def test_profiles_follow_their_definitions(covey, method):
    values = planted(200, 18, 3, equal=method != "factor")
    save(covey, values)
    cluster(covey, "data.csv", "--method", method, "-k", 3, "--association", "pearson")
    labels = column(covey, "clusters", "cluster", int) - 1
    signed = (values - values.mean(0)) / values.std(0) * column(covey, "clusters", "sign")
    sums = signed @ np.eye(3)[labels]
    strengths = np.array([np.corrcoef(signed[:, a], sums[:, k] - signed[:, a])[0, 1] for a, k in enumerate(labels)])
    assert strengths.min() > 0.3
    np.testing.assert_allclose(column(covey, "clusters", "strength"), strengths, atol=1e-8)
    for k in range(3):
        np.testing.assert_allclose(column(covey, "scores", f"cluster{k + 1}"), sums[:, k] / sums[:, k].std(), atol=1e-8)
        correlations = column(covey, "cluster_correlations", f"with{k + 1}")
        np.testing.assert_allclose(correlations, np.corrcoef(sums.T)[k], atol=1e-8)
        assert covey.summary()["central_variables"][k] == f"x{np.argmax(strengths * (labels == k))}"


@pytest.mark.parametrize("method", ["factor", "cod", "cord --alpha 0.25", "pecok"])
def test_the_bootstrap_finds_true_clusters_firm(covey, method):
    save(covey, planted(400, 18, 3, equal=True))
    cluster(covey, "data.csv", "--method", *method.split(), "--bootstrap", 8)
    assert column(covey, "cluster_summary", "stability").min() > 0.9


def test_the_bootstrap_finds_forced_clusters_shaky_on_any_ranks(covey):
    save(covey, planted(200, 30, 1))
    tables = []
    for ranks in (1, 3):
        cluster(covey, "data.csv", "--method", "factor", "-k", 4, "--bootstrap", 8, ranks=ranks)
        tables.append(covey.table("out/clusters.csv"))
    assert tables[0] == tables[1]
    assert column(covey, "cluster_summary", "stability").mean() < 0.8
    assert column(covey, "clusters", "stability").min() < 0.6


def test_runners_up_hold_the_other_true_scale(covey):
    random = np.random.default_rng(3)
    fine = np.arange(48) // 4
    values = random.normal(size=(1000, 3))[:, fine // 4] + random.normal(size=(1000, 12))[:, fine]
    save(covey, values + random.normal(size=values.shape))
    summary = cluster(covey, "data.csv", "--method", "factor")
    assert {summary["k"], summary["runners_up"][0]} == {3, 12}
    other = summary["runners_up"][0]
    assert list(column(covey, "runners_up", f"k{other}", int)) == list(np.arange(48) // (48 // other) + 1)


def test_scale_offset_and_constant_columns_change_nothing(covey):
    values = planted(150, 18, 3)
    expected = list(np.arange(18) % 3 + 1)
    for changed in (values * 1e-8, values * 1e8, values + 1e9):
        save(covey, np.c_[changed, np.ones(150)])
        cluster(covey, "data.csv")
        assert list(column(covey, "clusters", "cluster", int)) == expected + [0]


@pytest.mark.parametrize("method", ["auto", "factor"])
def test_copies_of_a_column_and_fewer_variables_than_ranks(covey, method):
    values = planted(60, 4, 1)
    x = values[:, 0]
    for data in (np.c_[x, x, 3 * x, x + 1e-15 * values[:, 1]], values[:, :3]):
        save(covey, data)
        cluster(covey, "data.csv", "--method", method)
        alone = covey.table("out/clusters.csv")
        assert np.isfinite(column(covey, "clusters", "strength")).all()
        cluster(covey, "data.csv", "--method", method, ranks=4)
        assert covey.table("out/clusters.csv") == alone


def test_a_supplied_correlation_matrix_gives_clusters_but_no_scores(covey):
    save(covey, np.corrcoef(planted(600, 24, 4).T))
    summary = cluster(covey, "data.csv", "--input-kind", "covariance", "--samples", 600, "--bootstrap", 4)
    assert list(column(covey, "clusters", "cluster", int)) == list(np.arange(24) % 4 + 1)
    assert summary["association"] == "pearson" and not (covey.folder / "out/scores.csv").exists()


def test_options_that_cannot_apply_are_refused(covey):
    save(covey, planted(50, 6, 2))
    assert "--alpha" in covey.refuses("cluster", "data.csv", "-o", "out", "--method", "factor", "--alpha", 0.1)
    assert "6" in covey.refuses("cluster", "data.csv", "-o", "out", "-k", 7)
    message = covey.refuses("cluster", "data.csv", "-o", "out", "--method", "factor", "--association", "kendall")
    assert "normal-scores" in message


@pytest.mark.parametrize("name, least", [("sp500", 0.65), ("bfi", 1), ("spi", 0.95), ("fmri", 0.38), ("neo", 0.30),
                                         ("battery", 0.93), ("dospert", 0.92), ("fredmd", 0.50), ("hcp", 0.21)])
def test_labelled_data_with_no_options(covey, shared, name, least):
    assert cluster(covey, shared / "data" / f"{name}.csv")["method"] == "factor"
    # The manual's figures, less their rounding.
    assert covey.score("out/clusters.csv", shared / "data" / f"{name}_labels.csv")["ari"] >= least - 0.005
