//! Parses the sections of a Gmsh file. Nothing is allocated on the word of a header.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::element::ElementType;
use super::scanner::Scanner;
use crate::error::MeshError;
use crate::mapping::Point;

/// A dimension and a tag: an entity or a physical group.
pub(super) type Tag = (usize, i64);

/// Elements of one type in the same physical groups.
pub(super) struct Run {
    pub kind: ElementType,
    pub groups: Vec<i64>,
    pub tags: Vec<u64>,
    /// `kind.nodes` indices into `points` for each element.
    pub nodes: Vec<u32>,
}

#[derive(Default)]
pub(super) struct Contents {
    pub points: Vec<Point>,
    pub runs: Vec<Run>,
    pub names: BTreeMap<Tag, String>,
    pub periodic: bool,
    /// For each dimension, Gmsh's own partitions that have elements in this file.
    pub partitions: [BTreeSet<i64>; 4],
    /// How many of those the mesh has, if the file says.
    pub partition_count: Option<u64>,
    partitions_of_entity: FxHashMap<Tag, Vec<i64>>,
    point_of_node: FxHashMap<u64, u32>,
    groups_of_entity: FxHashMap<Tag, Vec<i64>>,
}

type Outcome = Result<(), MeshError>;

pub(super) fn parse(bytes: &[u8]) -> Result<Contents, MeshError> {
    let mut scanner = Scanner::new(bytes);
    let mut contents = Contents::default();
    let mut version = None;
    let scanner = &mut scanner;
    while scanner.has_more() {
        let line = scanner.line();
        let name = line.strip_prefix(b"$").filter(|name| name.len() < 64).map(String::from_utf8_lossy);
        let Some(name) = name.filter(|name| version.is_some() || ["MeshFormat", "Comments"].contains(&&**name)) else {
            // Gmsh itself passes over text between sections.
            if version.is_some() {
                continue;
            }
            break;
        };
        scanner.section = name.into_owned();
        match (scanner.section.as_str(), version) {
            ("MeshFormat", _) => version = Some(format(scanner)?),
            ("PhysicalNames", _) => contents.physical_names(scanner)?,
            ("Entities", Some(4)) => contents.entities(scanner)?,
            ("PartitionedEntities", Some(4)) => contents.partitioned_entities(scanner)?,
            ("Nodes", Some(4)) => contents.node_blocks(scanner)?,
            ("Elements", Some(4)) => contents.element_blocks(scanner)?,
            ("Nodes", _) => contents.node_list(scanner)?,
            ("Elements", _) => contents.element_list(scanner)?,
            ("ParametricNodes", _) => return Err(scanner.error("save the mesh with Mesh.SaveParametric = 0")),
            (name, _) => {
                contents.periodic |= name == "Periodic";
                scanner.skip()?;
            }
        }
        scanner.end()?;
    }
    version.map(|_| contents).ok_or_else(|| {
        MeshError(
            "this is not a Gmsh mesh: it does not start with $MeshFormat in ASCII; `gmsh -3 FILE.geo` makes one".into(),
        )
    })
}

fn format(scanner: &mut Scanner) -> Result<u8, MeshError> {
    let version = match scanner.word()? {
        b"2" | b"2.0" | b"2.1" | b"2.2" => 2,
        b"4.1" => 4,
        other => {
            let other = other[..other.len().min(20)].escape_ascii();
            return Err(scanner.error(format!("format {other} is not supported; save with -format msh41 or msh22")));
        }
    };
    let binary = scanner.text::<u8>()? == 1;
    scanner.size_bytes = scanner.text()?;
    if binary {
        scanner.line();
        scanner.binary = true;
        let one = scanner.int()?;
        scanner.big_endian = one == 1 << 24;
        if !(one == 1 || scanner.big_endian) || ![4, 8].contains(&scanner.size_bytes) {
            return Err(scanner.error("the binary header is damaged; copy the file again, not as text"));
        }
    }
    Ok(version)
}

fn dimension(scanner: &Scanner, number: i64) -> Result<usize, MeshError> {
    usize::try_from(number).ok().filter(|&d| d <= 3).ok_or_else(|| scanner.error(format!("{number} is no dimension")))
}

fn tag_list(scanner: &mut Scanner) -> Result<Vec<i64>, MeshError> {
    (0..scanner.size()?).map(|_| scanner.int().map(i64::saturating_abs)).collect()
}

fn element_type(scanner: &mut Scanner) -> Result<ElementType, MeshError> {
    ElementType::numbered(scanner.int()?).map_err(|cause| scanner.error(cause))
}

impl Contents {
    fn physical_names(&mut self, scanner: &mut Scanner) -> Outcome {
        for _ in 0..scanner.text::<u64>()? {
            let number = scanner.text()?;
            let tag = scanner.text()?;
            let dimension = dimension(scanner, number)?;
            let bytes = scanner.line();
            let latin1 = |_| bytes.iter().map(|&byte| char::from(byte)).collect();
            let name = String::from_utf8(bytes.to_vec()).unwrap_or_else(latin1);
            self.names.insert((dimension, tag), name.trim_matches('"').into());
        }
        Ok(())
    }

    fn entities(&mut self, scanner: &mut Scanner) -> Outcome {
        self.entity_lists(scanner, |_, _| Ok(true))
    }

    /// Gmsh's own partition is of no use here, but its entities carry the groups.
    fn partitioned_entities(&mut self, scanner: &mut Scanner) -> Outcome {
        self.partition_count = Some(scanner.size()?);
        (0..scanner.size()?).try_for_each(|_| scanner.int().and_then(|_| scanner.int()).map(drop))?;
        let mut partitions = FxHashMap::default();
        self.entity_lists(scanner, |scanner, (dimension, tag)| {
            let parent_dimension = scanner.int()?;
            let _parent = scanner.int()?;
            partitions.insert((dimension, tag), tag_list(scanner)?);
            Ok(parent_dimension == dimension as i64)
        })?;
        self.partitions_of_entity = partitions;
        Ok(())
    }

    /// `prefix` reads what follows an entity's tag, and tells whether the entity's groups are its own.
    fn entity_lists(
        &mut self,
        scanner: &mut Scanner,
        mut prefix: impl FnMut(&mut Scanner, Tag) -> Result<bool, MeshError>,
    ) -> Outcome {
        let counts = [scanner.size()?, scanner.size()?, scanner.size()?, scanner.size()?];
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = scanner.int()?;
                let own_groups = prefix(scanner, (dimension, tag))?;
                (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| scanner.real().map(drop))?;
                let groups = tag_list(scanner)?;
                self.groups_of_entity.extend(own_groups.then_some(((dimension, tag), groups)));
                if dimension > 0 {
                    tag_list(scanner)?;
                }
            }
        }
        Ok(())
    }

    fn node(&mut self, scanner: &mut Scanner, tag: u64) -> Outcome {
        let point = [scanner.real()?, scanner.real()?, scanner.real()?];
        if !point.iter().all(|x| x.abs() < 1e100) {
            return Err(scanner.error(format!("node {tag} has a coordinate that is no finite number")));
        }
        let index = *self.point_of_node.entry(tag).or_insert(self.points.len() as u32) as usize;
        match self.points.get(index) {
            None => self.points.push(point),
            Some(first) if *first != point => return Err(scanner.error(format!("node {tag} is given twice"))),
            Some(_) => {}
        }
        Ok(())
    }

    fn node_list(&mut self, scanner: &mut Scanner) -> Outcome {
        let count: u64 = scanner.text()?;
        scanner.line();
        (0..count).try_for_each(|_| scanner.int().and_then(|tag| self.node(scanner, tag as u64)))
    }

    fn node_blocks(&mut self, scanner: &mut Scanner) -> Outcome {
        let [blocks, ..] = [scanner.size()?, scanner.size()?, scanner.size()?, scanner.size()?];
        for _ in 0..blocks {
            let number = scanner.int()?;
            let _entity = scanner.int()?;
            let parametric = scanner.int()? != 0;
            let parameters = if parametric { dimension(scanner, number)? } else { 0 };
            for tag in (0..scanner.size()?).map(|_| scanner.size()).collect::<Result<Vec<_>, _>>()? {
                self.node(scanner, tag)?;
                (0..parameters).try_for_each(|_| scanner.real().map(drop))?;
            }
        }
        Ok(())
    }

    fn element(
        &mut self,
        scanner: &mut Scanner,
        (tag, kind, groups): (u64, ElementType, &[i64]),
        node: impl Fn(&mut Scanner) -> Result<u64, MeshError>,
    ) -> Outcome {
        if !self.runs.last().is_some_and(|run| run.kind == kind && run.groups == groups) {
            self.runs.push(Run { kind, groups: groups.to_vec(), tags: Vec::new(), nodes: Vec::new() });
        }
        let run = self.runs.last_mut().expect("a run was just made");
        run.tags.push(tag);
        for _ in 0..kind.nodes {
            let node = node(scanner)?;
            let missing = || scanner.error(format!("element {tag} uses node {node}, which $Nodes lacks"));
            run.nodes.push(*self.point_of_node.get(&node).ok_or_else(missing)?);
        }
        Ok(())
    }

    fn element_list(&mut self, scanner: &mut Scanner) -> Outcome {
        let mut left: i64 = scanner.text()?;
        scanner.line();
        while left > 0 {
            // Binary files give type and number of tags once for several elements, text files after each one's tag.
            let first = if scanner.binary { None } else { Some(scanner.int()?) };
            let kind = element_type(scanner)?;
            let count = if scanner.binary { scanner.int()?.max(0) } else { 1 };
            let tags = scanner.int()?;
            for _ in 0..count {
                let tag = first.map_or_else(|| scanner.int(), Ok)? as u64;
                let tags = (0..tags).map(|_| scanner.int()).collect::<Result<Vec<_>, _>>()?;
                // After the group and the entity come the number of partitions and the element's own.
                if let [_, _, (1..), partition @ (1..), ..] = tags[..] {
                    self.partitions[kind.shape.dimension()].insert(partition);
                }
                let group = tags.first().filter(|&&group| group != 0).map(|group| group.saturating_abs());
                self.element(scanner, (tag, kind, group.as_slice()), |scanner| Ok(scanner.int()? as u64))?;
            }
            left -= count;
        }
        Ok(())
    }

    fn element_blocks(&mut self, scanner: &mut Scanner) -> Outcome {
        let [blocks, ..] = [scanner.size()?, scanner.size()?, scanner.size()?, scanner.size()?];
        for _ in 0..blocks {
            let number = scanner.int()?;
            let entity = scanner.int()?;
            let kind = element_type(scanner)?;
            let entity = (dimension(scanner, number)?, entity);
            self.partitions[entity.0].extend(self.partitions_of_entity.get(&entity).into_iter().flatten());
            let groups = self.groups_of_entity.get(&entity).cloned().unwrap_or_default();
            for _ in 0..scanner.size()? {
                let tag = scanner.size()?;
                self.element(scanner, (tag, kind, &groups), |scanner| scanner.size())?;
            }
        }
        Ok(())
    }
}
