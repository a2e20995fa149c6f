//! Finds PETSc and MPI with pkg-config and generates the bindings.

use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    let probe = |name: &str| pkg_config::Config::new().probe(name);
    let petsc = probe("PETSc").or_else(|_| probe("petsc")).map_err(|error| {
        format!("PETSc was not found: install libpetsc-real-dev, or add its lib/pkgconfig to PKG_CONFIG_PATH.\n{error}")
    })?;
    // PETSc's own flags may leave MPI to the compiler wrapper.
    let mpi = ["mpi", "ompi", "mpich", "impi"].into_iter().find_map(|name| probe(name).ok());
    let includes = petsc.include_paths.iter().chain(mpi.iter().flat_map(|mpi| &mpi.include_paths));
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
        .allowlist_function("Petsc(Initialize|Finalize|MallocSet|PushErrorHandler|Options(Left.*|HasName))")
        .allowlist_var("PETSC_VERSION_(MAJOR|MINOR|SUBMINOR)")
        .blocklist_type("MPI_Comm")
        .layout_tests(false)
        .generate()?
        .write_to_file(PathBuf::from(std::env::var("OUT_DIR")?).join("bindings.rs"))?;
    Ok(())
}
