"""Features of long tables that are too large for one machine, on Dask."""

try:
    from sk_hippo.distributed._transform import transform
except ImportError as error:
    raise ImportError(
        "sk_hippo.distributed needs Dask. Install the extra: pip install 'sk-hippo[dask]'."
    ) from error

__all__ = ["transform"]
