"""What is installed and which kernels run."""

import platform
from importlib import metadata

from sk_hippo._runtime import active_build, usable_builds


def show_config() -> None:
    """Print the build of the kernels that runs, and the versions that matter in a bug report.

    Set the environment variable ``SK_HIPPO_KERNEL=baseline`` before the import to force the
    portable build.
    """
    from sk_hippo import __version__

    print(f"sk_hippo {__version__}")
    print(f"kernel: {active_build()} (usable here: {', '.join(usable_builds())})")
    print(f"python: {platform.python_version()} on {platform.system()} {platform.machine()}")
    for name in ("numpy", "scipy", "scikit-learn", "pandas", "torch", "skorch", "dask"):
        try:
            print(f"{name}: {metadata.version(name)}")
        except metadata.PackageNotFoundError:
            print(f"{name}: not installed")
