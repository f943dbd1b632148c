"""Every learning method, by the name that `--model` takes."""

from typing import TYPE_CHECKING

from evofuzzy.registry import Registry

if TYPE_CHECKING:
    from evofuzzy.models.method import Method

MODELS: "Registry[Method]" = Registry(
    "model",
    {
        "default": "evofuzzy.models.default:METHOD",
        "thesis": "evofuzzy.models.thesis:METHOD",
    },
)
