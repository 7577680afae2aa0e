#!/usr/bin/env bash
# Uses what `cargo xtask dist` built as its users would, outside the checkout: from C, HDF5's tools,
# Node and Chromium. It needs the command and the Python environment that `cargo xtask test` leaves.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../../..")
target=$(realpath -m "${CARGO_TARGET_DIR:-$root/target}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -R "$target/dist" "$scratch"
cd "$scratch"
export IMGZ_ROOT=$root IMGZ_DIST=$scratch/dist IMGZ_COMMAND=$target/debug/imgz
export IMGZ_PYTHON=$target/venvs/python/bin/python

echo "C"
export PKG_CONFIG_PATH=$IMGZ_DIST/lib/pkgconfig LD_LIBRARY_PATH=$IMGZ_DIST/lib
picture=$root/corpus/samples/landscape.ppm
archives=("$root"/corpus/golden/streams/*.imgz)
if [[ -n ${IMGZ_DATA:-} ]]; then
    picture=$IMGZ_DATA/corpus/photo/kodim01.png
    archives+=("$IMGZ_DATA"/released/archives/*)
else
    echo "skipped: the released archives and a real picture, since IMGZ_DATA is not set"
fi
compile=(cc -std=c11 -Wall -Wextra -Werror "$root/crates/imgz-c/tests/check.c")
read -ra shared < <(pkg-config --cflags --libs imgz)
read -ra static < <(pkg-config --static --cflags --libs imgz)
"${compile[@]}" -fsanitize=address,undefined "${shared[@]}" -o shared
"${compile[@]}" "${static[@]/-limgz/-l:libimgz.a}" -o static
./shared "$picture"
for archive in "${archives[@]}"; do
    ./static -d "$archive" | cmp - <("$IMGZ_COMMAND" -qdc "$archive")
done

echo "HDF5"
"$IMGZ_PYTHON" - <<'PYTHON'
import h5py, numpy
y, x = numpy.mgrid[:200, :300]
with h5py.File("plain.h5", "w") as file:
    file.create_dataset("a", data=(x * y // 9).astype("i2"), chunks=(100, 128))
PYTHON
export HDF5_PLUGIN_PATH=$IMGZ_DIST/hdf5
h5repack -f UD=49001,0,1,3 plain.h5 packed.h5
h5dump -pH packed.h5 | grep -q 'PARAMS { 3 0 0 0 3 0 0 0 100 128 }'
diff <(h5dump plain.h5 | tail -n +2) <(h5dump packed.h5 | tail -n +2)
nccopy -F 'a,49001,3,1,2.0d' plain.h5 near.nc
nccopy -F none near.nc again.nc
# h5py has its own copy of HDF5, and here finds the filter only by the path.
"$IMGZ_PYTHON" - <<'PYTHON'
import h5py
plain, packed, near, again = (h5py.File(name)["a"] for name in ("plain.h5", "packed.h5", "near.nc", "again.nc"))
assert (packed[...] == plain[...]).all() and packed.id.get_storage_size() < plain.nbytes / 4
assert abs(near[...] - plain[...]).max() == 2 and (again[...] == near[...]).all()
PYTHON
unset HDF5_PLUGIN_PATH

echo "JavaScript"
mkdir node_modules
cp "$root"/crates/imgz-web/tests/*.mjs .
cp -R dist/npm node_modules/imgz
ln -s "$root"/crates/imgz-web/node_modules/{playwright-core,zarrita} node_modules
node --test --test-reporter=spec ./*.test.mjs
