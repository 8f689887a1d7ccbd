#!/usr/bin/env bash
# Builds one platform's environment afresh in .venv-platforms, on Linux, and tries the package there.
#   run.sh windows | conda                       a user's journey
#   run.sh lowest | newest [PYTEST ARGUMENTS]    the tests
set -euo pipefail
cd "$(dirname "$0")/../.."
leg=$1 && shift
project=$PWD
home=$project/.venv-platforms/$leg
journey=$project/tests/platforms/journey.py
unset PYTHONPATH
export NUMBA_CACHE_DIR=$home/numba-cache

need() { command -v "$1" >/dev/null || { echo "The $leg platform needs $1 on the PATH." >&2; exit 1; }; }
create() { micromamba create --yes --quiet --override-channels --channel conda-forge --prefix "$@"; }

need micromamba
rm -rf "$home"

case $leg in
windows)
    need wine
    create "$home/tools" python=3.12 uv
    create "$home/python" --platform win-64 python=3.12
    rm "$home/python/DLLs/_wmi.pyd"  # It hangs under wine.
    "$home/tools/bin/uv" pip install --quiet --python "$home/tools/bin/python" \
        --python-platform x86_64-pc-windows-msvc --target "$home/python/Lib/site-packages" \
        --reinstall-package fishsweep .
    windows="Z:${home//\//\\}"
    export WINEPREFIX=$home/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree=;mshtml=;ucrtbase=n,b"
    export WINEPATH="$windows\\python;$windows\\python\\Library\\bin" LANG=C.UTF-8
    export NUMBA_CACHE_DIR="$windows\\Bjørn's cache"
    wine "$home/python/python.exe" "$journey" </dev/null 2>&1 | cat  # Python needs pipes there.
    ;;
conda)
    # Here h5py and netCDF4 share one HDF5. pip adds only what the channel lacks.
    create "$home" python=3.12 pip charset-normalizer click cloudpickle distributed h5py \
        matplotlib-base netcdf4 numba openpyxl pandas platformdirs plotly psutil rdata salib scipy tqdm xarray
    "$home/bin/python" -m pip install --quiet .
    "$home/bin/python" "$journey"
    ;;
lowest | newest)
    if [ "$leg" = lowest ]; then
        python=python=3.11 resolution=lowest-direct
    else
        python=python=3.14 resolution=highest  # The newest for which every dependency has a wheel.
    fi
    create "$home" "$python" uv
    "$home/bin/uv" pip install --quiet --python "$home/bin/python" --resolution $resolution \
        --editable ".[test]"
    [ $# -gt 0 ] || set -- -n auto --maxprocesses 4 --dist worksteal
    "$home/bin/python" -m pytest "$@"
    ;;
*)
    echo "There is no platform $leg." >&2 && exit 2
    ;;
esac
