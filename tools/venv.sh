# Sourced with a list of extras: makes .venv if it is missing, and installs the checkout into it.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
stamp=".venv/installed$1"
if [ ! -e "$stamp" ] || [ -n "$(find pyproject.toml setup.py streammst \
    \( -name '*.toml' -o -name setup.py -o -name '*.pyx' -o -name '*.px[di]' -o -name '*.h' \) -newer "$stamp")" ]; then
    echo "Installing into .venv and compiling the kernels." >&2
    .venv/bin/pip install --quiet --editable ".$1"
    touch "$stamp"
fi
PATH="$PWD/.venv/bin:$PATH"
