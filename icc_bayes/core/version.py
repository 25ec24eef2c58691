"""The version of this package, and of the libraries that its numbers depend on."""

__version__ = "0.2.0"


def versions(*also: str) -> dict[str, str]:
    """Of everything that a result's numbers depend on."""
    import platform
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", *also)}
    return {"icc-bayes": __version__, "Python": platform.python_version()} | libraries
