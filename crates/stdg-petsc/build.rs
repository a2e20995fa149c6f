//! Finds PETSc and MPI, and generates the bindings.

use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    let probe = |name: &str| pkg_config::Config::new().probe(name);
    let petsc = probe("PETSc").or_else(|_| probe("petsc")).map_err(|error| {
        format!("PETSc was not found: install libpetsc-real-dev, or add its lib/pkgconfig to PKG_CONFIG_PATH.\n{error}")
    })?;
    // PETSc's own flags may leave MPI to the compiler wrapper. This finds the same one as the `mpi` crate does.
    ["MPICC", "MPI_PKG_CONFIG", "CRAY_MPICH_DIR"]
        .iter()
        .for_each(|name| println!("cargo::rerun-if-env-changed={name}"));
    let mpi =
        build_probe_mpi::probe().map_err(|errors| format!("MPI was not found: set MPICC to its mpicc.\n{errors:?}"))?;
    let includes = mpi.include_paths.iter().chain(&petsc.include_paths);
    let libraries = std::env::join_paths(mpi.lib_paths.iter().chain(&petsc.link_paths))?;
    println!("cargo::metadata=library_path={}", libraries.display());
    let header = "#include <petscksp.h>\n\
                  #if !defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_COMPLEX)\n\
                  #error stdg-hpc needs a PETSc with real numbers in double precision\n\
                  #endif\n";
    bindgen::Builder::default()
        .header_contents("petsc_wrapper.h", header)
        .clang_args(includes.map(|path| format!("-I{}", path.display())))
        .allowlist_function(
            "(KSP|PC|Mat|Vec)(Create.*|Destroy|Set.*|Get.*|Shell.*|Solve|MonitorSet|GMRESSetRestart|Assembly.*|.*Array.*)",
        )
        .allowlist_function("Mat(XAIJSetPreallocation|ZeroEntries)")
        .allowlist_function("Petsc(Initialize|Finalize|PushErrorHandler|Options(Left.*|HasName))")
        .allowlist_var("PetscTr(Malloc|Free|Realloc)")
        .allowlist_var("PETSC_VERSION_(MAJOR|MINOR|SUBMINOR)")
        .blocklist_type("MPI_Comm")
        .layout_tests(false)
        .generate()?
        .write_to_file(PathBuf::from(std::env::var("OUT_DIR")?).join("bindings.rs"))?;
    Ok(())
}
