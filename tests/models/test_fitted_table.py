import pytest

from alpshake.errors import InputError
from alpshake.models.predicting.prediction import predict

# Format 1, with the 2 s and 3 s columns of Table 1 of Cauzzi et al. (2011). It must always open.
FORMAT_1 = """\
measure,c1,m1,m2,r1,r2,r3,r4,s1,s2,s3,tau,phi,min_mw,max_mw,distance,sites,data,format_version
drs_2,-6.767,2.133,-0.113,-1.562,0.036,0.008,0.439,0.186,0.397,0.627,0.5,0.6,3,7,rrup,ec8,recorded,1
drs_3,-7.089,2.259,-0.122,-1.687,0.059,0.053,0.337,0.192,0.373,0.592,0.5,0.6,3,7,rrup,ec8,recorded,1
"""
TYPED_IN = "\n".join(",".join(line.split(",")[:13]) for line in FORMAT_1.splitlines())


@pytest.mark.parametrize(
    "content",
    [
        FORMAT_1.encode(),
        TYPED_IN.encode(),
        FORMAT_1.upper().replace(",", ";").replace(".", ",").encode("utf-16"),
    ],
)
def test_a_table_of_published_coefficients_gives_the_published_model(tmp_path, content):
    (tmp_path / "model.csv").write_bytes(content)
    found, published = (
        predict(model, "psa_2.5", 6, [0, 8, 90], vs30=[900, 400, 170])
        for model in (tmp_path / "model.csv", "cauzzi-2011-ec8")
    )
    assert found.median == pytest.approx(published.median)
    assert (found.tau[0], found.phi[0]) == pytest.approx((0.5, 0.6))


def test_the_range_of_the_records_is_the_models(tmp_path):
    (tmp_path / "model.csv").write_text(FORMAT_1)
    assert predict(tmp_path / "model.csv", "drs_2", 7.5, 10).warnings == (
        "fitted:model.csv is used at Mw 7.5, outside its range of 3 to 7",
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("recorded,1", "recorded,2", "newer alpshake"),
        ("drs_3", "psa_2", "line 3: psa_2 is listed twice"),
        ("drs_3", "intensity", "line 3: intensity is derived"),
        ("2.259", "", "line 3: m1 is empty"),
        (",r4,", ",r5,", "no column named r4"),
        ("0.592,0.5", "0.592,-0.5", "line 3: tau -0.5 is outside"),
        ("rrup", "rx", "distance must be one of"),
        ("ec8", "vs30", "no column named bV"),
    ],
)
def test_bad_tables(tmp_path, old, new, cause):
    (tmp_path / "model.csv").write_text(FORMAT_1.replace(old, new))
    with pytest.raises(InputError, match=cause):
        predict(tmp_path / "model.csv", "drs_2", 6, 10)
