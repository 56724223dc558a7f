"""Tables with a row for each sample: delimited text, Geo-EAS, Petrel's points, workbooks and Parquet."""
