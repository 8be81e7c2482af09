import pytest
from scipy import integrate, stats

import evtsim
from evtsim._laws.spec import resolve_law
from threshold_peers import PEERS, TRUE, model_cdf


@pytest.mark.parametrize("bulk", PEERS)
def test_the_law_draws_from_the_model_and_knows_its_mean_excess(bulk):
    settings = {"name": "threshold-model", "bulk": bulk, "p": 0.8, "xi": -0.25, "sigma": 3}
    law, peer = resolve_law(settings | TRUE[bulk]), PEERS[bulk](**TRUE[bulk])
    u = peer.ppf(0.8)

    def cdf(x):
        return model_cdf(x, peer, u, -0.25, 3)

    assert law.xi == -0.25
    assert stats.kstest(law.sample(law.stream(1, 10_000), 0, 10_000), cdf).pvalue > 1e-3
    for level in (peer.ppf(0.3), u + 2):
        area = integrate.quad(lambda x: 1 - cdf(x), level, u + 12, points=[u])[0]
        assert law.mean_excess(level) == pytest.approx(area / (1 - cdf(level)), rel=1e-7)


@pytest.mark.parametrize(
    ("keys", "words"), [({"nu": 3}, "has no nu"), ({"bulk": "beta"}, "burr12"), ({"p": 1}, "law.p")]
)
def test_the_law_refuses_bad_parameters(keys, words):
    with pytest.raises(evtsim.InputError, match=words):
        resolve_law({"name": "threshold-model", **keys})
