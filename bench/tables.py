"""Load a data set into PostgreSQL."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.data.cache import Array
from bench.data.sets import Dataset
from bench.server import Server

# Each row belongs to one of this many tenants, so that a filter on one keeps 2%.
TENANTS = 50
COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"
COPY_ROWS = 10_000
FLOAT4_OID = 700
CUBE_IS_POINT = 1 << 31


@dataclass(frozen=True)
class Column:
    """The type of the searched column, and whether TOAST is turned off for it."""

    type: str
    plain: bool = False


def encode_values(rows: Array, type_name: str) -> Array:
    """Return each row's bytes in the type's binary format."""
    width = rows.shape[1]
    header: Array
    if type_name == "bigint":
        header, body = np.empty(0), rows.astype(">u8")
    elif type_name.startswith("bit"):
        header, body = np.array([64 * width], ">u4"), rows.astype(">u8")
    elif type_name.startswith("vector"):
        header, body = np.array([width, 0], ">u2"), rows.astype(">f4")
    elif type_name == "cube":
        header, body = np.array([CUBE_IS_POINT | width], ">u4"), rows.astype(">f8")
    elif type_name == "real[]":
        header = np.array([1, 0, FLOAT4_OID, width, 1], ">u4")
        body = np.empty(rows.shape, [("length", ">u4"), ("value", ">f4")])
        body["length"], body["value"] = 4, rows
    else:
        raise ValueError(f"no binary format for {type_name}")
    return np.hstack([np.tile(header.view(np.uint8), (len(rows), 1)), body.view(np.uint8)])


def binary_copy(rows: Array, type_name: str) -> Iterator[bytes]:
    """Yield the input of a binary COPY."""
    yield COPY_HEADER
    for start in range(0, len(rows), COPY_ROWS):
        values = encode_values(rows[start : start + COPY_ROWS], type_name)
        ids = np.arange(start, start + len(values))
        layout: list[Any] = [
            ("fields", ">u2"),
            ("integers", ">u4", 5),
            ("value", "u1", values.shape[1]),
        ]
        tuples = np.empty(len(values), layout)
        tuples["fields"], tuples["value"] = 3, values
        tuples["integers"] = np.column_stack(
            np.broadcast_arrays(4, ids, 4, ids % TENANTS, values.shape[1])
        )
        yield tuples.tobytes()
    yield COPY_TRAILER


def text_copy(rows: Array) -> Iterator[bytes]:
    """Yield the input of a text COPY. The strings hold no tab or newline."""
    for start in range(0, len(rows), COPY_ROWS):
        lines = (
            f"{i}\t{i % TENANTS}\t{row}\n"
            for i, row in enumerate(rows[start : start + COPY_ROWS], start)
        )
        yield "".join(lines).replace("\\", "\\\\").encode()


def create(server: Server, table: str, column: Column) -> None:
    """Create an empty table (id, tenant, v), in place of any of that name."""
    server.run(f"DROP TABLE IF EXISTS public.{table}")
    server.run(
        f"CREATE TABLE public.{table} (id int, tenant int, v {column.type})"
        " WITH (autovacuum_enabled = off)"
    )
    if column.plain:
        server.run(f"ALTER TABLE {table} ALTER v SET STORAGE PLAIN")


def fill(server: Server, table: str, rows: Array, column: Column) -> None:
    """Create a table of these rows, frozen and analysed."""
    is_text = column.type == "text"
    with server.connection.transaction():
        create(server, table, column)
        command = f"COPY {table} FROM STDIN (FREEZE, FORMAT {'text' if is_text else 'binary'})"
        with server.connection.cursor().copy(command.encode()) as copy:
            for block in text_copy(rows) if is_text else binary_copy(rows, column.type):
                copy.write(block)
    server.run(f"ANALYZE {table}")


def load(server: Server, data: Dataset, column: Column) -> None:
    """Create the data set's table, and NAME_queries beside it."""
    fill(server, data.name, data.rows, column)
    # A toasted query would be fetched again for each row of a scan.
    fill(server, f"{data.name}_queries", data.queries, Column(column.type, plain=True))


def drop(server: Server, data: Dataset) -> None:
    """Drop what load() made."""
    server.run(f"DROP TABLE {data.name}, {data.name}_queries")
