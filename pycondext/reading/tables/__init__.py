"""CSV, workbooks, Parquet and DataFrames, in long or wide form."""
