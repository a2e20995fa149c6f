//! Inverses and eigenvectors of seeded random matrices.

use fastrand::Rng;
use stdg_linalg::*;

fn random(size: usize, rng: &mut Rng) -> ComplexMat {
    ComplexMat::from_shape_fn((size, size), |_| Complex::new(rng.f64() - 0.5, rng.f64() - 0.5))
}

fn largest(matrix: &ComplexMat) -> f64 {
    matrix.iter().map(|entry| entry.norm()).max_by(f64::total_cmp).unwrap()
}

#[test]
fn a_matrix_times_its_inverse_is_the_identity() {
    let mut rng = Rng::with_seed(1);
    for size in [1, 2, 15, 16, 17, 70] {
        let mut matrix = random(size, &mut rng);
        // Elimination without pivoting would divide by these.
        (1..size).for_each(|k| matrix[(k - 1, k - 1)] = Complex::ZERO);
        let identity = complex_product(&matrix, &complex_inverse(matrix.clone()));
        assert!(largest(&(identity - ComplexMat::eye(size))) < 1e-11, "size {size}");
        let real = matrix.mapv(|entry| entry.re).reversed_axes();
        let identity = product(&real, &inverse(real.clone()));
        assert!(largest(&(identity - Mat::eye(size)).mapv(Complex::from)) < 1e-10, "size {size}");
    }
}

#[test]
fn the_inverse_of_a_singular_matrix_is_not_finite() {
    assert!(inverse(Mat::ones((3, 3))).iter().any(|entry| !entry.is_finite()));
}

#[test]
fn eigenvectors_diagonalise_real_and_complex_matrices() {
    let mut rng = Rng::with_seed(2);
    for trial in 0..400 {
        let size = 1 + trial % 7;
        let matrix = random(size, &mut rng).mapv(|entry| if trial % 2 == 0 { entry } else { entry.re.into() });
        let Eigen { values, vectors } = eigen(&matrix);
        let mut diagonal = complex_product(&complex_inverse(vectors.clone()), &complex_product(&matrix, &vectors));
        (0..size).for_each(|k| diagonal[(k, k)] -= values[k]);
        assert!(largest(&diagonal) < 1e-11, "trial {trial}");
    }
}
