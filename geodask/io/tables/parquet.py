"""A Parquet file as a frame."""

from pathlib import Path

import pandas as pd

from geodask.errors import InputError
from geodask.io.extras import optional_library
from geodask.io.limits import check_columns, check_values


def read_parquet(path: Path) -> pd.DataFrame:
    parquet = optional_library("pyarrow.parquet", f"{path} is a Parquet file, and reading it")
    try:
        with path.open("rb") as source:
            file = parquet.ParquetFile(source)
            check_columns(path, file.metadata.num_columns)
            check_values(path, file.metadata.num_columns * file.metadata.num_rows)
            frame = file.read(use_threads=False).to_pandas()
    except InputError:
        raise
    except Exception as error:  # Arrow and pandas each have their own errors for a damaged file
        raise InputError(f"{path} is cut off or damaged ({str(error)[:100]}). Write it again.") from None
    if frame.empty:
        raise InputError(f"{path} has no rows. Add the data.")
    return frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
