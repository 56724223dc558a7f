import numpy as np
import pytest
from support import small_study, wells, write_csv

import geodask as gd
from geodask.pipeline import prepare_study


def thickness(**keys):
    return {"variables": {"thickness": keys}}


def structure(**keys):
    return thickness(variogram={"structures": [{"model": "spherical", "sill": 1, "range": 9} | keys]})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"realisations": 5}, r"line 4: realisations: there is no such key. Did you mean 'realizations'"),
        ({"realizations": 0}, "line 3: realizations: expected greater than or equal to 1"),
        ({"realizations": "20"}, "without quotes"),
        ({"grid": {"spacing": None}}, "grid.spacing: this key is needed"),
        ({"grid": {"origin": [0, 0, 0]}}, "grid: shape, origin and spacing"),
        ({"grid": {"unit": "km"}}, "grid.unit: 'km' is not a choice"),
        ({"grid": {"shape": [10**6, 10**6]}}, "too many for any memory"),
        ({"grid": {"mask": [[-9, -9], [-5, -9], [-5, -5]]}}, "no cell centre lies inside"),
        ({"grid": {"mask": "gone.csv"}}, "grid.mask: .*gone.csv"),
        ({"data": {"path": "gone.csv"}}, "data.path: .*gone.csv"),
        ({"data": {"y": "x"}}, "data.y: .*already another axis"),
        ({"data": {"z": "porosity"}}, "data.z: the grid is 2-D"),
        (thickness(column="thicknes"), "variables.thickness: column: .*Did you mean 'thickness'"),
        (thickness(declustering="cells"), "Did you mean 'cell'"),
        (thickness(declustering={"colum": "w"}), "Did you mean 'column'"),
        (thickness(unit="%"), "does not fit this term"),
        (structure(rnge=3), r"structures\[0\].rnge: .*Did you mean 'range'"),
        (structure(model="sperical"), "Did you mean 'spherical'"),
        (structure(range=-1), r"variogram: structures\[0\]: range must"),
        (structure(angles=[10, 5]), "in 2-D"),
        ({"variables": {"../up": {"variogram": {"nugget": 1}}}}, "cannot be a name"),
        ({"variables": {"porosity": {"unit": None}}}, 'Set unit = "%"'),
        ({"reserves": {"porosity": 23}}, 'reserves.porosity: 23 is not a fraction.*unit = "%"'),
        ({"reserves": {"porosity": "poro"}}, "Did you mean 'porosity'"),
        ({"reserves": {"thickness": None}}, "a 2-D grid needs it"),
        ({"reserves": {"formation_volume_factor": 0}}, "not possible"),
        ({"reserves": {"recovery_factor": {"min": 0.5}}}, "must rise"),
        ({"reserves": {"recovery_factor": {"mode": 0.3}}}, "takes min, max"),
    ],
)
def test_the_error_names_the_file_the_key_and_the_mend(tmp_path, changes, message):
    with pytest.raises(gd.InputError, match=f"study.toml.*{message}"):
        prepare_study(small_study(tmp_path, **changes))


def test_broken_toml_is_reported_with_its_line(tmp_path):
    (tmp_path / "s.toml").write_text("seed = 1\nname = “curly”\n", encoding="utf-8")
    with pytest.raises(gd.InputError, match=r"(?s)line 2.*curly quotes"):
        prepare_study(tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "new").mkdir()
    write_csv(tmp_path / "new/table.csv", **wells())
    path = small_study(tmp_path)
    path.write_text(path.read_text().replace("wells.csv", r"new\table.csv"), encoding=encoding, newline="\r\n")
    assert len(prepare_study(path).properties.inferred["porosity"].samples) == 25


def test_a_missing_value_is_dropped_for_its_variable_alone(tmp_path):
    columns = wells()
    columns["porosity"] = [-999, "", "NaN", "1E31", -1, *columns["porosity"][5:]]
    write_csv(tmp_path / "wells.csv", **columns)
    prepared = prepare_study(small_study(tmp_path, data={"missing": [-1]}))
    assert [len(variable.samples) for variable in prepared.properties.inferred.values()] == [25, 20]
    assert "variables.porosity: dropped 5 of 25 samples with a missing value." in prepared.plan.warnings


def test_a_column_of_weights_is_used(tmp_path):
    write_csv(tmp_path / "wells.csv", **wells(), w=np.arange(1, 26))
    prepared = prepare_study(small_study(tmp_path, **thickness(declustering={"column": "w"})))
    np.testing.assert_allclose(prepared.properties.inferred["thickness"].samples.weights, np.arange(1, 26) / 13)
