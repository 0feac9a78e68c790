# Sourced with a list of extras: makes .venv if it is missing, and installs the checkout into it.
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# pip would byte-compile every module of every library, and few are ever imported.
# So it compiles none, and Python must be free to cache those that it does import.
unset PYTHONDONTWRITEBYTECODE

# s3fs holds botocore back, and moto needs a boto3 that is no newer. Left to find one, pip tries dozens in turn.
install_libraries() {
    local install=(.venv/bin/pip install --quiet --no-compile) botocore
    grep -v '^moto' .venv/requirements.txt > .venv/requirements-first.txt
    "${install[@]}" --requirement .venv/requirements-first.txt || return
    grep '^moto' .venv/requirements.txt > .venv/requirements-last.txt || return 0
    botocore=$(.venv/bin/python -c "import botocore; print(botocore.__version__)") || return
    "${install[@]}" --requirement .venv/requirements-last.txt "botocore==$botocore" "boto3<=$botocore"
}

install_checkout() {
    local status=0
    .venv/bin/python tools/requirements.py "$1" > .venv/requirements.txt
    # The kernels compile while the libraries download.
    .venv/bin/pip install --quiet --no-deps --editable . &
    local build=$!
    install_libraries || status=$?
    wait "$build" || status=$?
    return "$status"
}

[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
stamp=".venv/installed$1"
if [ ! -e "$stamp" ] || [ -n "$(find pyproject.toml setup.py streammst \
    \( -name '*.toml' -o -name setup.py -o -name '*.pyx' -o -name '*.px[di]' -o -name '*.h' \) -newer "$stamp")" ]; then
    echo "Installing into .venv and compiling the kernels." >&2
    install_checkout "$1"
    touch "$stamp"
fi
PATH="$PWD/.venv/bin:$PATH"

# Compiling takes memory, so it must not be left to the first command that runs under a cap.
python -m compileall -q streammst
python -c "import streammst.api, streammst.cli.commands"
