"""How a frame is declared. Its pandera schema, warehouse table and documentation all derive from this."""

import threading
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd

from orsaflow.errors import OrsaflowError, some

if TYPE_CHECKING:
    import pandera.pandas as pa

Kind = Literal["text", "integer", "number", "date", "timestamp", "flag", "category"]
_VALIDATING = threading.Lock()  # pandera changes a schema and its own settings while it validates
_DTYPES = {
    "text": "str",
    "number": "float64",
    "date": "datetime64[s]",
    "timestamp": "datetime64[us]",
    "flag": "bool",
    "category": "category",
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    label: str  # the heading that a reader sees
    meaning: str
    unit: Literal["", "decimal", "currency", "per 1 a year", "years", "lives"] = ""
    optional: bool = False
    low: float | None = None
    high: float | None = None
    values: tuple[str, ...] = ()
    digits: int | None = None  # decimals shown, where the unit does not settle it

    @property
    def dtype(self) -> str:
        return _DTYPES.get(self.kind) or ("Int64" if self.optional else "int64")

    def or_empty(self, when: str) -> Self:
        return replace(self, optional=True, meaning=f"{self.meaning}; empty {when}")

    @property
    def se(self) -> "Column":
        """The column of this figure's Monte-Carlo error."""
        meaning = f"Monte-Carlo standard error of `{self.name}`"
        return Column(f"{self.name}_se", "number", "Standard error", meaning, self.unit, self.optional, low=0)


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    key: tuple[Column, ...]
    values: tuple[Column, ...]
    personal: bool = False  # rows describe individuals, so they stay out of the report

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.key + self.values

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    def declared(self, frame: pd.DataFrame) -> pd.DataFrame:
        """For a table that stores, on purpose, only some items of a wider frame."""
        return frame.filter([column.name for column in self.columns])

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The declared columns in order. Only changes of type that keep every value are made."""
        given = frame.reset_index(drop=True)
        columns = {}
        for column in self.columns:
            if column.name not in given and not column.optional and len(given):
                raise OrsaflowError(f"The frame {self.name} lacks its column {column.name}.")
            values = given[column.name] if column.name in given else pd.Series(None, given.index, object)
            columns[column.name] = _retyped(values, column)
        return pd.DataFrame(columns, copy=False)

    def validate(self, frame: pd.DataFrame, strict: bool = False) -> pd.DataFrame:
        """A column that is not declared is left out, or with `strict` refused."""
        from pandera.config import ValidationDepth, config_context
        from pandera.errors import SchemaErrors

        conformed = self.conform(frame)
        if strict:
            conformed = conformed.assign(**{str(name): None for name in frame if name not in conformed})
        try:
            # Otherwise pandera's environment variables could turn every check off.
            with _VALIDATING, config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
                return self._schema.validate(conformed, lazy=True, inplace=True)
        except SchemaErrors as error:
            if unknown := error.failure_cases.query("check == 'column_in_schema'")["failure_case"].tolist():
                raise OrsaflowError(
                    f"The frame {self.name} has columns that are not declared: {some(unknown)}."
                ) from None
            cases = error.failure_cases.astype(str).groupby(["column", "check"], dropna=False).size()
            broken = (f"{count:,} of {column} fail {check}" for (column, check), count in cases.to_dict().items())
            raise OrsaflowError(f"The frame {self.name} is not valid: {some(broken)}.") from None

    @cached_property
    def _schema(self) -> "pa.DataFrameSchema":
        import pandera.pandas as pa

        def checks(column: Column) -> list[pa.Check]:
            found = [pa.Check.isin(column.values)] if column.values else []
            if column.kind == "number":
                found.append(pa.Check(np.isfinite, error="finite"))
            if column.low is not None:
                found.append(pa.Check.ge(column.low))
            if column.high is not None:
                found.append(pa.Check.le(column.high))
            return found

        columns = {c.name: pa.Column(c.dtype, checks(c), nullable=c.optional) for c in self.columns}
        return pa.DataFrameSchema(columns, unique=[column.name for column in self.key], strict=True, name=self.name)


def _retyped(values: "pd.Series[Any]", column: Column) -> "pd.Series[Any]":
    """Leaves a column of the wrong type as it is, for pandera to refuse."""
    types = pd.api.types
    if str(values.dtype) == column.dtype:
        return values
    if values.isna().all():
        lossless = column.optional or values.empty
    elif column.kind == "integer":
        lossless = types.is_numeric_dtype(values) and bool((values.dropna() % 1 == 0).all())
        lossless = lossless and (column.optional or bool(values.notna().all()))
    else:
        inferred = types.infer_dtype(values, skipna=True)
        lossless = inferred in _CONVERTIBLE[column.kind]
    if not lossless:
        return values
    if values.isna().all():
        return pd.Series(index=values.index, dtype=column.dtype)
    return values.astype(types.pandas_dtype(column.dtype))


_CONVERTIBLE = {
    "category": ("string",),
    "text": ("string",),
    "number": ("floating", "integer", "mixed-integer-float"),
    "date": ("datetime64", "date"),
    "timestamp": ("datetime64", "datetime"),
    "flag": ("boolean",),
}
