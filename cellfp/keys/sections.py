"""The pieces from which the scenario's sections are declared."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

FILE = "file"
File = Annotated[str, FILE]  # loading makes it an absolute path


def key(default: Any, meaning: str, **bounds: Any) -> Any:
    """A key with its default, its description, and bounds among ge, gt, le and lt."""
    return Field(default=default, description=meaning, **bounds)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, allow_inf_nan=False)
