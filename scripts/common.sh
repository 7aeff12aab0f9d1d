# shellcheck shell=bash disable=SC2034
# Shared by the scripts in this folder: the Debian packages that each needs, and how to install them and build.

root=$(cd -P "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)

build_packages=(g++ cmake ninja-build pkg-config libopenmpi-dev openmpi-bin libeigen3-dev libopenblas-openmp-dev
    liblapacke-dev libscalapack-openmpi-dev libhdf5-openmpi-dev libboost-program-options-dev libhwy-dev libfmt-dev
    nlohmann-json3-dev libfast-float-dev zlib1g-dev coinor-libclp-dev libxxhash-dev
    libzip-dev libexpat1-dev libreadstat-dev libmatio-dev libnifti2-dev liblzf-dev)
test_packages=(libgtest-dev libgmock-dev librapidcheck-dev python3-pytest python3-numpy python3-scipy
    python3-pandas python3-h5py python3-openpyxl python3-xlsxwriter python3-nibabel python3-netcdf4 r-cran-haven)
full_test_packages=(clang-format clang-tidy libomp-dev flake8 shellcheck git make file dpkg-dev groff-base chromium
    fonts-liberation slurmctld slurmd slurm-client munge iproute2 ccache libhdf5-dev mypy pybind11-dev python3-anndata
    python3-dev python3-matplotlib python3-mpi4py python3-pip python3-sklearn python3-venv r-base-dev r-cran-cpp11
    r-cran-knitr r-cran-lavaan r-cran-lintr r-cran-markdown r-cran-matrix r-cran-psych r-cran-testthat r-cran-wgcna eslint)
manual_packages=(mkdocs python3-h5py python3-matplotlib python3-pandas)
# They hold the tutorials' data.
tutorial_packages=(r-cran-huge r-cran-psychtools r-cran-sctransform)
# Debian 12 has neither of these.
conda_packages=(python=3.11 scikit-build-core ruff)
conda_tools=$root/build/conda-tools
peer_packages=(time r-base-core r-cran-pcapp r-cran-glasso r-cran-wgcna python3-sklearn python3-igraph
    python3-leidenalg coinor-csdp python3-faiss)

# Debian's own Python, which sees the packages above.
python=/usr/bin/python3

# An active environment that was made from environment.yml has everything, and needs no root.
in_own_environment=false
if [[ -n ${CONDA_PREFIX:-} && -d $CONDA_PREFIX/include/hwy ]]; then
    in_own_environment=true python=$CONDA_PREFIX/bin/python
    export CMAKE_PREFIX_PATH=$CONDA_PREFIX
fi

# create_environment FOLDER PACKAGE...
create_environment() {
    command -v micromamba > /dev/null || { echo "covey: this needs micromamba on the PATH" >&2 && return 1; }
    micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$@" >&2
}

install_conda_tools() {
    [[ ! -x $conda_tools/bin/ruff ]] || return 0
    if ! command -v micromamba > /dev/null; then
        echo "covey: without micromamba, the Python package is neither checked by ruff nor built" >&2
        return
    fi
    create_environment "$conda_tools" "${conda_packages[@]}"
}

install_packages() {
    ! $in_own_environment || return 0
    if ! command -v dpkg-query > /dev/null; then
        echo "covey: this is not Debian, so nothing is installed; the build needs the equivalents of: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2> /dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "covey: installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" \
        < /dev/null >&2
}

# build PRESET FOLDER [TARGET...]
build() {
    cmake -S "$root" --preset "$1" --log-level=WARNING > /dev/null
    local targets=("${@:3}")
    cmake --build "$root/$2" --parallel "$(nproc)" --target "${targets[@]:-all}" >&2
}
