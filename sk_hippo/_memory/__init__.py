"""The streaming `HiPPOMemory` and its file."""

from sk_hippo._memory._memory import HiPPOMemory

__all__ = ["HiPPOMemory"]
