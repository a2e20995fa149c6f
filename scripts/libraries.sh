#!/usr/bin/env bash
# Builds against other libraries than the usual ones, and runs the tests of layouts, files and restarts with them:
#   scripts/libraries.sh debug           Debian's debug PETSc
#   scripts/libraries.sh 64-bit          Debian's PETSc with 64-bit indices
#   scripts/libraries.sh mpich PREFIX    an MPICH with its own PETSc and parallel HDF5, all under PREFIX
# Debian has no PETSc for MPICH. This makes a PREFIX from conda-forge:
#   micromamba create -p PREFIX -c conda-forge mpich 'petsc=*=real*' 'hdf5=1.14*=mpi_mpich*'
set -euo pipefail
cd "$(dirname "$0")/.."

debian_petsc() {
    scripts/packages.sh "$1"
    local found=(/usr/lib/petscdir/petsc"$2"[0-9]*/*-real"$3"/lib/pkgconfig)
    export PKG_CONFIG_PATH=${found[0]}
}

python=$(scripts/python.sh -c 'import sys; print(sys.executable)')
case "${1:-} $#" in
"debug 1") debian_petsc libpetsc-real3.18-dbg "" -debug ;;
"64-bit 1") debian_petsc libpetsc64-real-dev 64- "" ;;
"mpich 2")
    export MPICC=$2/bin/mpicc MPICH_CC=cc HDF5_DIR=$2 PKG_CONFIG_PATH=$2/lib/pkgconfig PATH=$2/bin:$PATH
    ;;
*)
    sed -n '2,7s/^# //p' "$0" >&2
    exit 2
    ;;
esac

# One directory serves all three, so that the kernels are built once. Not every build script sees a change of library.
export CARGO_TARGET_DIR=$PWD/target/libraries
cargo clean --release --quiet -p mpi-sys -p hdf5-metno-sys -p stdg-petsc
cargo build --release --locked
"$CARGO_TARGET_DIR/release/stdg-hpc" --version
"$python" -m pytest tests/test_{cases,fields,restart,cluster,steady}.py -k "not any_solver and not foresees"
