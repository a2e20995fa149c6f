//! Boxes, partitions and the Gmsh reader.

use std::rc::Rc;

use fastrand::Rng;
use stdg_mesh::{Across, Axis, Blocks, Face, Interval, Mesh, Part, Partition, gmsh, invert};

/// A text file of format 2.2. An element is its type, its physical group and its nodes.
fn file(points: &[[f64; 3]], elements: &[(u32, u32, &[usize])]) -> String {
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", points.len());
    for (i, [x, y, z]) in points.iter().enumerate() {
        text += &format!("{} {x} {y} {z}\n", 3 * i + 5);
    }
    text += &format!("$EndNodes\n$Elements\n{}\n", elements.len());
    for (i, (kind, group, nodes)) in elements.iter().enumerate() {
        let nodes: Vec<_> = nodes.iter().map(|node| (3 * node + 5).to_string()).collect();
        text += &format!("{} {kind} 2 {group} 1 {}\n", i + 1, nodes.join(" "));
    }
    text + "$EndElements\n"
}

fn lattice() -> Vec<[f64; 3]> {
    (0..18).map(|i| [i % 3, i / 3 % 3, i / 9].map(f64::from)).collect()
}

fn mixed_2d() -> String {
    file(
        &lattice(),
        &[(1, 7, &[0, 1]), (3, 1, &[4, 1, 0, 3]), (2, 1, &[1, 2, 5]), (2, 2, &[1, 4, 5]), (2, 3, &[1, 4, 5])],
    )
}

fn mixed_3d() -> String {
    let hexahedron = [4, 1, 10, 13, 3, 0, 9, 12];
    let prism = [1, 2, 4, 10, 11, 13];
    let mut points = lattice();
    points.push([1.0, 0.0, 2.0]);
    file(&points, &[(5, 1, &hexahedron), (6, 1, &prism), (4, 1, &[10, 13, 11, 18]), (2, 9, &[1, 2, 4])])
}

fn read(text: &str) -> Mesh {
    let blocks = gmsh::read(text.as_bytes()).unwrap().blocks;
    assert_eq!(Blocks::from_bytes(&blocks.to_bytes()), blocks);
    Mesh::from_blocks(blocks)
}

fn graded_box() -> Mesh {
    let interval = |lower, upper, cells| Interval { lower, upper, cells };
    let axes =
        [vec![interval(0.0, 1.0, 3), interval(1.0, 1.5, 4)], vec![interval(-1.0, 1.0, 5)], vec![interval(0.0, 2.0, 2)]];
    Mesh::from_axes(axes.map(Axis::new).into())
}

/// Every face meets its neighbor point for point, borders pair up, and the cells fill `measure`.
fn check(mut mesh: Mesh, measure: f64) {
    mesh.refine(1);
    let mesh = Rc::new(mesh);
    let mut total = 0.0;
    let partition = Rc::new(Partition::even(mesh.cells(), 5));
    let parts: Vec<_> = (0..5).map(|rank| Part::new(mesh.clone(), partition.clone(), rank)).collect();
    let gauss = [0.5 - 0.5 / 3f64.sqrt(), 0.5 + 0.5 / 3f64.sqrt()];
    for (rank, part) in parts.iter().enumerate() {
        for cell in 0..part.owned() {
            let mapping = part.mapping(cell);
            total +=
                (0..8).map(|i| invert(mapping.evaluate([0, 1, 2].map(|k| gauss[i >> k & 1])).1).1 / 8.0).sum::<f64>();
            let found = mesh.locate(mapping.point([0.2, 0.3, 0.4]));
            assert!(found.len() == 1 && part.local(found[0].0) == Some(cell) && (found[0].1[1] - 0.3).abs() < 1e-12);
            for face in Face::all(mesh.dimension()) {
                let Across::Cell(neighbor) = part.across(cell, face) else { continue };
                let own = mapping.point(face.embed(face.side() as f64, [0.1, 0.3]));
                let along = neighbor.orientation.apply([0.1, 0.3], |s| 1.0 - s);
                let other = part.mapping(neighbor.cell).point(neighbor.face.embed(neighbor.face.side() as f64, along));
                assert!((0..3).all(|i| (own[i] - other[i]).abs() < 1e-12));
                assert_eq!(mesh.locate(own).len(), 2);
            }
        }
        for border in part.borders() {
            let other = &parts[border.rank];
            let mirror = other.borders().iter().find(|border| border.rank == rank).unwrap();
            let named = |part: &Part, faces: &[(usize, Face)]| -> Vec<_> {
                faces.iter().map(|&(cell, face)| (part.mapping(cell).center(), face)).collect()
            };
            assert_eq!(named(part, &border.send), named(other, &mirror.receive));
        }
    }
    assert!((total - measure).abs() < 1e-12, "{total}");
}

#[test]
fn cells_fit_together() {
    check(graded_box(), 6.0);
    check(read(&mixed_2d()), 2.0);
    check(read(&mixed_2d().replace('\n', "\r")), 2.0);
    check(read(&mixed_3d()), 1.5 + 1.0 / 6.0);
}

#[test]
fn a_corner_touches_all_its_cells() {
    assert_eq!(graded_box().locate([1.0, 0.2, 1.0]).len(), 8);
    assert_eq!(graded_box().locate([1.5, 1.0, 2.0]).len(), 1);
    assert!(graded_box().locate([1.51, 0.0, 0.0]).is_empty());
}

#[test]
fn groups_survive_splitting() {
    let mesh = read(&mixed_2d());
    let group = |number| mesh.groups().iter().find(|group| group.number == Some(number)).unwrap();
    assert_eq!(mesh.cells(), 10);
    assert_eq!(group(2).labels, group(3).labels);
    assert_eq!(mesh.boundary().iter().filter(|face| group(7).labels.contains(&face.2)).count(), 2);
}

#[test]
fn refusals_name_cause_and_place() {
    let lattice = lattice();
    for (text, cause) in [
        (file(&lattice, &[(7, 1, &[0, 1, 4, 3, 9])]), "line 27, in $Elements: pyramids"),
        (file(&lattice, &[(3, 1, &[0, 1, 3, 4])]), "element 1 near (0.5, 0.5) is tangled"),
        (file(&lattice, &[(3, 1, &[0, 1, 7, 6]), (3, 1, &[1, 2, 5, 4]), (3, 1, &[4, 5, 8, 7])]), "hanging nodes near"),
        (file(&lattice, &[(3, 1, &[0, 1, 4, 3]), (3, 1, &[0, 1, 7, 6])]), "overlap"),
        (file(&lattice, &[(3, 1, &[0, 1, 13, 12])]), "leave the plane"),
        (file(&lattice, &[(1, 1, &[0, 1])]), "Physical Surface"),
        (file(&lattice, &[(3, 1, &[0, 1, 4, 99])]), "node 302"),
        (mixed_2d()[..150].into(), "cut off"),
        (mixed_2d().replace("2.2 0", "4 0"), "format 4 is not supported"),
        (mixed_2d().replace("\n18\n", "\n99999999999\n"), "shorter than its header"),
        ("Point(1) = {0, 0, 0};".into(), "not a Gmsh mesh"),
    ] {
        let error = gmsh::read(text.as_bytes()).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn fuzzed_files_never_panic() {
    let mut seeds = vec![mixed_2d().into_bytes(), mixed_3d().into_bytes()];
    let samples = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples")).unwrap();
    let mut paths: Vec<_> = samples.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    seeds.extend(paths.iter().map(|path| std::fs::read(path).unwrap()));
    let insertions: [&[u8]; 8] = [b"-1", b"0", b"99999999999999", b"nan", b"1e300", b"\n", b"$Nodes\n", &[255; 8]];
    let mut rng = Rng::with_seed(3);
    let mut accepted = 0;
    for seed in &seeds {
        assert!(gmsh::read(seed).is_ok());
        for _ in 0..4000 {
            let mut bytes = seed.clone();
            for _ in 0..rng.usize(1..4) {
                let at = rng.usize(..bytes.len());
                match rng.usize(..10) {
                    0 => bytes.truncate(at + 1),
                    1 | 2 => drop(bytes.splice(at..=at, rng.choice(insertions).unwrap().iter().copied())),
                    3 | 4 => bytes[at] = rng.u8(..),
                    _ => bytes[at] = rng.u8(b'0'..=b'9'),
                }
            }
            if let Ok(imported) = gmsh::read(&bytes) {
                let mesh = Rc::new(Mesh::from_blocks(imported.blocks));
                accepted +=
                    usize::from(Part::new(mesh.clone(), Rc::new(Partition::even(mesh.cells(), 1)), 0).owned() > 0);
            }
        }
    }
    assert!(accepted > 100);
}
