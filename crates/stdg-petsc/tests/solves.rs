//! Krylov solves of a small system. MPI starts once in a process, so this is one test.

use stdg_petsc::{BlockRow, Krylov, Matrix, Petsc, System};

/// A diagonal matrix with the entries 1, 2, 3, …
struct Diagonal;

impl System for Diagonal {
    fn multiply(&mut self, x: &[f64], y: &mut [f64]) {
        (0..x.len()).for_each(|i| y[i] = (i + 1) as f64 * x[i]);
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64]) {
        z.copy_from_slice(r);
    }
}

#[test]
fn gmres_solves_with_a_function_and_with_a_matrix() {
    let mpi = stdg_comm::Mpi::start().unwrap();
    let world = mpi.world();
    let petsc = Petsc::start(&["-no_such_option".into()]).unwrap();
    let mut matrix = Matrix::new(&petsc, world.communicator(), 1, &[BlockRow { rows: 3, columns: [3, 0] }]).unwrap();
    matrix.set_block([0, 0], 3, &[1.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 3.0]).unwrap();
    matrix.assemble().unwrap();
    for matrix in [None, Some(&matrix)] {
        let mut krylov = Krylov::new(&petsc, world.communicator(), 3, matrix).unwrap();
        let mut x = [0.0; 3];
        let outcome = krylov.solve(&mut Diagonal, &mut [6.0; 3], &mut x, 1e-12).unwrap();
        assert!(outcome.is_true && outcome.iterations == 3);
        assert!(x.iter().zip([6.0, 3.0, 2.0]).all(|(x, exact)| (x - exact).abs() < 1e-10), "{x:?}");
    }
    assert_eq!(petsc.unused_options().unwrap(), ["-no_such_option"]);
    assert!(matrix.set_block([7, 0], 1, &[1.0]).unwrap_err().to_string().starts_with("PETSc: "));
}
