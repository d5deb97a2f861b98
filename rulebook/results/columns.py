"""The five kinds of column in a result, and one canonical form for each, so that equal rows give equal bytes."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

TYPES = {"date": pa.date32(), "number": pa.float64(), "integer": pa.int64(), "boolean": pa.bool_(), "text": pa.string()}


def decimals(field: pa.Field) -> int | None:
    stated = (field.metadata or {}).get(b"decimals")
    return None if stated is None else int(stated)


def describe(schema: pa.Schema) -> list[dict[str, Any]]:
    """The columns as the manifest lists them."""
    return [
        {"name": field.name, "type": _kind(field)} | ({} if decimals(field) is None else {"decimals": decimals(field)})
        for field in schema
    ]


def schema_of(columns: list[dict[str, Any]]) -> pa.Schema:
    return pa.schema(
        pa.field(
            column["name"],
            TYPES[column["type"]],
            metadata={"decimals": str(column["decimals"])} if "decimals" in column else None,
        )
        for column in columns
    )


def canonical(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """A private copy in which missing text is empty and a missing number is null, as a CSV file has them."""
    columns = []
    for column, field in zip(table.columns, schema, strict=True):
        values = pa.concat_arrays([_plain(chunk).cast(field.type) for chunk in column.chunks])
        if field.type == pa.string():
            values = values.fill_null("")
        elif field.type == pa.float64():
            values = pc.if_else(pc.is_nan(values), None, values)
        columns.append(values)
    return pa.table(columns, schema=schema)


def _plain(values: pa.Array) -> pa.Array:
    return values.dictionary_decode() if pa.types.is_dictionary(values.type) else values


def _kind(field: pa.Field) -> str:
    stored = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    if pa.types.is_string(stored) or pa.types.is_large_string(stored):
        return "text"
    if pa.types.is_date(stored) or pa.types.is_timestamp(stored):
        return "date"
    if pa.types.is_floating(stored):
        return "number"
    if pa.types.is_integer(stored):
        return "integer"
    if pa.types.is_boolean(stored):
        return "boolean"
    raise TypeError(f"column {field.name} has type {field.type}, which a result cannot hold")
