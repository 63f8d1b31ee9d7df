"""Saved fits: those of every format version open, and bad files get a clear error."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import betacast as bc
from betacast.priors import HalfNormal
from betacast.results import archive
from fixtures import forecasts
from support.example import quick_fit, unemployment

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAVED = sorted(FIXTURES.glob("format-*/*.betacast"))
OF_EARLIER_FORMATS = [p for p in SAVED if p.parent.name != f"format-{archive.FORMAT_VERSION}"]
FIT = quick_fit(bc.BetaProcess(1), unemployment().iloc[:8], draws=4)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit.betacast"
    FIT.save(path)
    return path


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        header = json.loads(old.read("header.json"))
        change(header)
        for name in old.namelist():
            new.writestr(name, json.dumps(header) if name == "header.json" else old.read(name))
    return target


def test_every_format_version_has_fixtures():
    for version in range(1, archive.FORMAT_VERSION + 1):
        assert list((FIXTURES / f"format-{version}").glob("*.betacast"))


def label(path):
    return f"{path.parent.name}/{path.stem}"


@pytest.mark.parametrize("path", SAVED, ids=label)
def test_old_files_open_whole(path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    fit = bc.load(path)
    # A later release may add parameters.
    means = fit.summary()["mean"][list(expected["means"])]
    assert means.to_dict() == pytest.approx(expected["means"])
    # Release 0.2.0 filtered small counts by Laplace's approximation. That and today's each give a
    # count's probability to about 3%, and these errors add up over 58 counts like a random walk.
    moved = {"abs": 4 * 0.03 * np.sqrt(2 * 58)} if path.stem == "small_counts" else {}
    assert fit.criteria(elpd=False) == pytest.approx(expected["criteria"], **moved)


@pytest.mark.parametrize("path", OF_EARLIER_FORMATS, ids=label)
def test_old_files_forecast_as_they_did(path):
    stored = json.loads((path.parent / "forecasts.json").read_text())[path.stem]
    paths = forecasts.paths(bc.load(path), 400)
    assert np.isfinite(paths).all()
    for level, quantiles in zip(forecasts.LEVELS, np.array(stored), strict=True):
        # Five binomial standard errors, as some 800 shares are compared in all.
        error = 5 * np.sqrt(level * (1 - level) * (1 / len(paths) + 1 / forecasts.STORED_PATHS))
        rounding = 1e-6 * np.abs(quantiles)
        assert ((paths < quantiles - rounding).mean(axis=0) < level + error).all()
        assert ((paths <= quantiles + rounding).mean(axis=0) > level - error).all()


@pytest.mark.parametrize("folder", ["format-2", "format-2-filters"])
def test_points_of_format_2_become_the_hyperparameters_that_they_stood_for(folder, tmp_path):
    for name, groups in json.loads((FIXTURES / folder / "settings.json").read_text()).items():
        bc.load(FIXTURES / folder / f"{name}.betacast").save(tmp_path / "fit")
        with np.load(tmp_path / "fit") as arrays:
            # The filters keep their order, though each series' pool now has a folder of its own.
            saved = [key.removesuffix("/weights") for key in arrays if key.endswith("/weights")]
            for group, means in zip(saved, groups.values(), strict=True):
                for field, mean in means.items():
                    found = arrays[f"{group}/{field}"].mean(axis=0)
                    np.testing.assert_allclose(found, mean, rtol=1e-8, err_msg=f"{name} {field}")


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("damage", [np.nan, np.inf, -1e3, 1e300, "cut", "narrowed", "dropped"])
def test_a_damaged_hyperparameter_is_refused(version, damage, tmp_path):
    source = FIXTURES / f"format-{version}" / "robust_dlm_everything.betacast"
    with zipfile.ZipFile(source) as old:
        members = {name: old.read(name) for name in old.namelist()}
    for name in (name for name in members if name.startswith("settings/")):
        array = np.load(io.BytesIO(members[name]))
        if isinstance(damage, float):
            array.flat[-1] = damage
        elif damage != "dropped":
            array = array[:-1] if damage == "cut" else array[..., :-1]
        with zipfile.ZipFile(tmp_path / "fit", "w") as new:
            for other in members.keys() - {name}:
                new.writestr(other, members[other])
            if damage != "dropped":
                with new.open(name, "w") as member:
                    np.save(member, array)
        with pytest.raises(bc.DataError, match="damaged"):
            bc.load(tmp_path / "fit")


def test_format_1_keeps_its_dispersion_though_it_names_every_prior(tmp_path):
    old = FIXTURES / "format-1"
    assert bc.load(old / "dynamic_beta.betacast").model == bc.DynamicBeta()

    def implied(header):
        keywords = header["model"]["DynamicBeta"]
        keywords.update(dispersion=None, sd_dispersion_level={"HalfNormal": {"sd": 0.11}})

    fit = bc.load(rewritten(old / "dynamic_beta_panel.betacast", tmp_path / "fit", implied))
    assert fit.model == bc.DynamicBeta(2, harmonics=2, sd_dispersion_level=HalfNormal(0.11))
    assert "dispersion_level" in fit.draws


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format-1/*.betacast")), ids=lambda p: p.stem)
def test_an_old_file_saved_again_is_the_same_fit(path, tmp_path):
    old = bc.load(path)
    old.save(tmp_path / "fit")
    new = bc.load(tmp_path / "fit")
    assert new.model == old.model
    assert np.array_equal(new.forecast(3).paths, old.forecast(3).paths)


def test_the_saved_spec_is_used_and_not_resolved_again(tmp_path):
    quick_fit(bc.TVAR(), unemployment(), draws=4).save(tmp_path / "fit")
    edited = rewritten(
        tmp_path / "fit",
        tmp_path / "edited",
        lambda header: header["spec"]["TVARSpec"].update(discounts=[0.6, 0.7]),
    )
    assert bc.load(edited).discount == 0.6


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    FIT.save("~/fit.betacast")
    assert (tmp_path / "fit.betacast").exists()
    assert bc.load("~/fit.betacast").model == FIT.model


def test_the_file_holds_no_pickle(saved):
    with np.load(saved, allow_pickle=False) as arrays:
        assert arrays["draws/lam"].shape == (2, 4)


@given(st.floats(0, 1, exclude_max=True))
def test_a_truncated_file(saved, share):
    cut = saved.with_name("cut")
    cut.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(bc.DataError, match="cut short"):
        bc.load(cut)


@given(st.binary(max_size=300))
def test_arbitrary_bytes(saved, content):
    foreign = saved.with_name("foreign")
    foreign.write_bytes(content)
    with pytest.raises(bc.DataError, match="not a fit saved by betacast"):
        bc.load(foreign)


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_changed_byte_is_noticed_or_harmless(saved, share, flips):
    content, changed = bytearray(saved.read_bytes()), saved.with_name("changed")
    content[int(share * len(content))] ^= flips
    changed.write_bytes(content)
    try:
        loaded = bc.load(changed)
    except bc.DataError:
        return
    assert np.array_equal(loaded.forecast(2).paths, FIT.forecast(2).paths)


def test_a_foreign_archive(tmp_path):
    np.savez(tmp_path / "other.npz", x=[1, 2])
    with pytest.raises(bc.DataError, match="not a fit saved by betacast"):
        bc.load(tmp_path / "other.npz")


def test_a_newer_format(saved, tmp_path):
    newer = rewritten(saved, tmp_path / "newer", lambda header: header.update(format_version=99))
    with pytest.raises(bc.DataError, match=r"version 99.*upgrade"):
        bc.load(newer)


def test_draws_of_another_model(saved, tmp_path):
    other = rewritten(
        saved, tmp_path / "other", lambda header: header.update(model={"DynamicBeta": {}})
    )
    with pytest.raises(bc.DataError, match="damaged"):
        bc.load(other)


def test_an_interrupted_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "fit.betacast"
    FIT.save(path)
    before = path.read_bytes()

    def interrupt(*arguments, **keywords):
        raise KeyboardInterrupt

    monkeypatch.setattr(np.lib.format, "write_array", interrupt)
    with pytest.raises(KeyboardInterrupt):
        FIT.save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]
