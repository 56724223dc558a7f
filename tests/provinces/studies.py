"""A small synthetic province, in km and million m³."""

from support import merged, write_csv, write_toml

FIELDS = {
    "name": ["Alder", "Birch", "Cedar", "Damson"],
    "x": [520.0, 535, 560, 575],
    "y": [6720.0, 6750, 6730, 6765],
    "area": [20, 35, 12, 25],
    "reserves": [30, 80, 15, 40],
    "successes": [2, 3, 1, 1],
    "failures": [5, 4, 8, 5],
}


def small_province(folder, fields=(), top=(), **changes):
    """`fields` replace columns of the discoveries, `top` adds to the study, and `changes` to its [province]."""
    write_csv(folder / "fields.csv", **FIELDS | dict(fields))
    province = {
        "coordinates": "km",
        "length_unit": "km",
        "volume_unit": "million m3",
        "outline": [[500, 6700], [600, 6700], [600, 6780], [500, 6780]],
        "discoveries": {"path": "fields.csv", "name": "name", "successes": "successes", "failures": "failures"},
        "threshold": {"range": 40},
    }
    study = {"name": "basin", "seed": 3, "realizations": 40, "province": merged(province, changes)}
    return write_toml(folder / "basin.toml", study | dict(top))
