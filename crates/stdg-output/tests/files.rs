//! What is written can be read back.

use std::path::{Path, PathBuf};

use stdg_comm::Group;
use stdg_output::checkpoint::{self, Checkpoint, Draft};
use stdg_output::field_file::FieldFile;
use stdg_output::vtkhdf::{Grid, Series, Values};
use stdg_output::{Table, lattice, read_columns};

fn empty_directory(name: &str) -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_dir_all(&directory);
    std::fs::create_dir_all(&directory).unwrap();
    directory
}

/// MPI starts once in a process, so all that needs it is one test.
#[test]
fn checkpoints_and_fields() {
    let mpi = stdg_comm::Mpi::start().unwrap();
    a_checkpoint_comes_back_unless_it_is_damaged(&mpi.world());
    the_released_checkpoint_opens(&mpi.world());
    fields_come_back_and_can_be_cut_off(&mpi.world());
}

fn a_checkpoint_comes_back_unless_it_is_damaged(world: &Group) {
    let directory = empty_directory("checkpoint");
    let mut draft = Draft::default();
    draft.state.slabs = 7;
    draft.add("numbers", &[1.5, 2.5]);
    checkpoint::write(world, &directory, draft).unwrap();
    let read = Checkpoint::open(world, &directory).unwrap().unwrap();
    assert_eq!((read.state.slabs, read.share::<f64>(world, "numbers", 2).unwrap()), (7, vec![1.5, 2.5]));
    assert!(read.share::<f64>(world, "numbers", 3).is_err());

    let mut bytes = std::fs::read(read.path()).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    std::fs::write(read.path(), bytes).unwrap();
    assert!(Checkpoint::open(world, &directory).err().unwrap().contains("checksum"));
}

fn the_released_checkpoint_opens(world: &Group) {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/formats/1");
    let state = Checkpoint::open(world, &directory).unwrap().unwrap().state;
    assert_eq!((state.finished, state.slabs, state.tally.pass.unknowns, state.tally.cost.sweeps), (true, 4, 384, 83));
}

fn fields_come_back_and_can_be_cut_off(world: &Group) {
    let path = empty_directory("fields").join("fields.vtkhdf");
    let grid = Grid { orders: vec![1], points: vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]] };
    let arrays = |first: f64| [("p".to_string(), Values::Scalars(vec![first, 2.0, 3.0, 4.0]))];
    let mut series = Series::default();
    series.append(world, &path, Some(0.0), Some((2, &grid)), &arrays(1.0)).unwrap();
    let mut earlier = series.clone();
    series.append(world, &path, Some(0.5), None, &arrays(9.0)).unwrap();
    {
        let file = FieldFile::open(&path).unwrap();
        let snapshot = file.snapshot(1).unwrap();
        assert_eq!((snapshot.time, &snapshot.points), (Some(0.5), &grid.points));
        assert_eq!(file.field(&snapshot, "p").unwrap(), [9.0, 2.0, 3.0, 4.0]);
    }
    earlier.rewind(world, &path).unwrap();
    assert_eq!(FieldFile::open(&path).unwrap().steps(), 1);
}

#[test]
fn a_table_keeps_every_digit_and_survives_half_a_row() {
    let path = empty_directory("table").join("table.csv");
    let mut table = Table::create(&path, Table::header(&["t", "a,b", "c"].map(String::from))).unwrap();
    table.append([[0.0, 0.1 + 0.2, -1e-300]]).unwrap();
    std::fs::write(&path, format!("{}1,2", table.text())).unwrap();
    assert_eq!(read_columns(&path).unwrap()[1..], [("a,b".into(), vec![0.1 + 0.2]), ("c".into(), vec![-1e-300])]);
}

#[test]
fn a_lattice_interpolates_its_polynomial() {
    let value = |[i, j, k]: [usize; 3]| (i * i * j + k) as f64;
    let weights = lattice::weights(3, 2, [0.25, 0.75, 0.1]);
    let found: f64 = weights.iter().enumerate().map(|(point, weight)| weight * value(lattice::index(2, point))).sum();
    assert!((found - (0.5 * 0.5 * 1.5 + 0.2)).abs() < 1e-14);
}
