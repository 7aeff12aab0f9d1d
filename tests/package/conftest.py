"""Builds of a clone of the checkout, which the tests of installing share."""
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def run():
    """Runs a command that must succeed, and returns what it printed."""
    def succeed(*command, folder=None, **variables):
        # ccache tells compilers apart by name, and pip would choose another name for the same one.
        cached = {"CCACHE_BASEDIR": tempfile.gettempdir(), "CXX": os.environ.get("CXX", "c++"),
                  "CMAKE_BUILD_PARALLEL_LEVEL": len(os.sched_getaffinity(0))}
        environment = {**os.environ, **{name: str(value) for name, value in {**cached, **variables}.items()}}
        done = subprocess.run(list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True,
                              timeout=3000)
        assert done.returncode == 0, (done.stdout + done.stderr)[-8000:]
        return done.stdout
    return succeed


@pytest.fixture(scope="session")
def git_url():
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return ROOT.as_uri()


@pytest.fixture(scope="session")
def cmake_cache(tmp_path_factory):
    """The presets' flags, so that ccache, where scripts/test set it up, has most of the objects."""
    path = tmp_path_factory.mktemp("cmake") / "flags.cmake"
    path.write_text('set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG" CACHE STRING "")\n')
    return f"-C{path}"


@pytest.fixture(scope="session")
def install_clone(run, git_url, cmake_cache, tmp_path_factory):
    """Builds a clone with plain CMake, and returns the prefix, which is all that is left of it."""
    def install(*options):
        folder = tmp_path_factory.mktemp("installed")
        run("git", "clone", "--quiet", "--depth", 1, git_url, "clone", folder=folder)
        run("cmake", "-S", "clone", "-B", "clone/build", f"-DCMAKE_INSTALL_PREFIX={folder}/prefix", cmake_cache,
            *options, folder=folder)
        run("cmake", "--build", "clone/build", "--target", "install", folder=folder)
        run("rm", "-rf", "clone", folder=folder)
        return folder / "prefix"
    return install


@pytest.fixture(scope="session")
def python(run, git_url, cmake_cache, tmp_path_factory):
    """An environment with a wheel that was built from the URL. The build tools stay outside it."""
    tools = list((ROOT / "build/conda-tools/lib").glob("python3.*/site-packages/scikit_build_core"))
    if not tools:
        pytest.skip("needs scikit-build-core, which scripts/test --all gets where there is micromamba")
    folder = tmp_path_factory.mktemp("python")
    run(sys.executable, "-m", "pip", "wheel", "--no-build-isolation", "--no-deps", "--no-index", f"git+{git_url}",
        folder=folder, PYTHONPATH=tools[0].parent, CMAKE_ARGS=cmake_cache)
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "clean", folder=folder)
    run(folder / "clean/bin/python", "-m", "pip", "install", "--no-index", *folder.glob("covey-*.whl"))
    return folder / "clean/bin/python"
