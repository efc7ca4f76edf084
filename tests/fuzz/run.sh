#!/usr/bin/env bash
# Fuzzes dipol's parsers under AddressSanitizer and UndefinedBehaviorSanitizer.
#
#   tests/fuzz/run.sh [SECONDS [TARGET...]]
#
# With SECONDS, each target runs for that long and keeps its corpus for the next time. Without, or
# with 0, each makes a fixed number of runs from a fixed seed. A TARGET is the NAME of a
# fuzz_NAME.c. An input that fails is left in the build folder, which is $DIPOL_FUZZ_BUILD or
# build-fuzz.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
root=$(cd "$here/../.." && pwd)
build=$(realpath -m "${DIPOL_FUZZ_BUILD:-$root/build-fuzz}")
seconds=${1:-0}
if ! [[ $seconds =~ ^[0-9]+$ ]]; then
    echo "usage: $0 [SECONDS [TARGET...]]" >&2
    exit 2
fi
targets=("${@:2}")
if [ ${#targets[@]} -eq 0 ]; then
    mapfile -t targets < <(basename -s .c "$here"/fuzz_*.c | sed 's/^fuzz_//')
fi

cmake -S "$here" -B "$build" -G Ninja --log-level=WARNING -DCMAKE_C_COMPILER=clang \
    ${DIPOL_HIGHS_ROOT:+-DDIPOL_HIGHS_ROOT="$DIPOL_HIGHS_ROOT"}
cmake --build "$build" --target "${targets[@]/#/fuzz_}"

cd "$build"
for target in "${targets[@]}"; do
    seeds=("$here/seeds/$target"/*)
    runs=10000
    if [ "$target" = model ]; then
        seeds+=("$root"/tests/fixtures/*.dipol)
        runs=300
    fi
    if [ "$seconds" -gt 0 ]; then
        corpus=corpus/$target
        length=(-max_total_time="$seconds")
    else
        corpus=brief/$target
        length=(-seed=1 -runs="$runs")
        rm -rf "$corpus"
    fi
    mkdir -p "$corpus"
    cp "${seeds[@]}" "$corpus"
    if ! "./fuzz_$target" "${length[@]}" -timeout=60 -artifact_prefix="$build/$target-" "$corpus" \
        2>"$target.log"; then
        tail -n 80 "$target.log" >&2
        exit 1
    fi
    echo "fuzz_$target: $(grep '^Done' "$target.log")"
done
