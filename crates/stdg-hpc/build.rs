//! Records in the program where MPI, PETSc and HDF5 lie, so that it starts without `LD_LIBRARY_PATH`.

fn main() {
    println!("cargo::rerun-if-env-changed=HDF5_DIR");
    let of_petsc = std::env::var("DEP_STDG_PETSC_LIBRARY_PATH").unwrap_or_default();
    let of_hdf5 = std::env::var("HDF5_DIR").map(|root| format!("{root}/lib:{root}/lib64")).unwrap_or_default();
    // A system directory would come before the site's, and its MPI with it.
    let is_system = |path: &str| {
        let path = path.trim_end_matches('/').trim_start_matches("/usr");
        ["/lib", "/lib64"].contains(&path) || path.starts_with("/lib/") && path.ends_with("-linux-gnu")
    };
    for path in of_petsc.split(':').chain(of_hdf5.split(':')).filter(|path| !path.is_empty() && !is_system(path)) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{path}");
    }
}
