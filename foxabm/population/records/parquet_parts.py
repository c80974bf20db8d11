"""Join Parquet files into one, with only one of them in memory at a time.

The columns that a subclass of `Fox` adds may differ in type between chunks. A column may hold whole
numbers in one chunk, fractions in the next, and only None in a third. In the joined file, each
column has a type that can hold all of its values.
"""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from foxabm.common import disk


def join_parts(parts: list[Path], joined: Path) -> None:
    """Write the rows of the files in `parts`, in that order, to the file `joined`."""
    schema = _read_schema(parts[0])
    for part in parts[1:]:
        schema = _wider_schema(schema, _read_schema(part))
    with disk.atomic_write(joined) as target, pq.ParquetWriter(target, schema) as writer:
        for part in parts:
            with part.open("rb") as source:
                table = pq.ParquetFile(source).read()
            writer.write_table(pa.table([_column(table, field) for field in schema], schema=schema))


def _read_schema(path: Path) -> pa.Schema:
    with path.open("rb") as file:
        return pq.read_schema(file)


def _wider_schema(first: pa.Schema, second: pa.Schema) -> pa.Schema:
    """Return a schema that has the columns of both, with types that can hold the values of both."""
    if first.equals(second):
        return first
    types = dict(zip(first.names, first.types, strict=True))
    for field in second:
        types[field.name] = _wider_type(types.get(field.name, pa.null()), field.type)
    return pa.schema(types)


def _wider_type(first: pa.DataType, second: pa.DataType) -> pa.DataType:
    """Return a type that can hold values of both types, which as a last resort is text."""
    for one, other in ((first, second), (second, first)):
        if one == pa.bool_() and (pa.types.is_integer(other) or pa.types.is_floating(other)):
            return other
    try:
        both = [pa.schema({"column": first}), pa.schema({"column": second})]
        return pa.unify_schemas(both, promote_options="permissive").types[0]
    except pa.ArrowException:
        return pa.string()


def _column(table: pa.Table, field: pa.Field) -> pa.Array:
    """Return the table's column as the field's type, or nulls if it has no such column."""
    if field.name not in table.column_names:
        return pa.nulls(len(table), field.type)
    column = table[field.name]
    if field.type == pa.string() and column.type != pa.string():
        return pa.array([None if x is None else str(x) for x in column.to_pylist()], pa.string())
    return column.cast(field.type, safe=False)
