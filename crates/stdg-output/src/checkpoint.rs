//! One file that all ranks write and read together. `docs/results.md` gives the format.
//!
//! A section is the ranks' shares one after another. Cells are numbered alike on any number of ranks, so any
//! partition can read its own share back. Every function here is collective, and all ranks get the same error.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::Pod;

use serde::{Deserialize, Serialize};
use stdg_comm::Group;

use crate::disk::{cannot, shared_draft_of};
use crate::journal::{self, Growth, Journal};
use crate::stored::{CHECKPOINT_FORMAT, JOURNAL_FORMAT, JournalPrefix, State};
use crate::stripes::{Stripe, combine};

/// The newest checkpoint.
pub const FILE: &str = "checkpoint.stdg";
/// The one before it.
pub const PREVIOUS_FILE: &str = "checkpoint.previous.stdg";

const MAGIC: &[u8; 8] = b"STDGCKPT";

/// The magic, the version, the checksum of all that follows, and the length of the header.
const PREAMBLE: u64 = 24;

const _: () = assert!(cfg!(target_endian = "little"), "checkpoints store numbers as they lie in memory");

#[derive(Serialize, Deserialize)]
struct Header {
    state: State,
    /// Counted from the end of the header.
    sections: BTreeMap<String, Range<u64>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    journals: BTreeMap<String, JournalPrefix>,
}

/// The journals that a checkpoint names, as far as it can be read.
fn journals_of(path: &Path) -> Vec<String> {
    let read = || -> Option<Header> {
        let mut file = io::BufReader::new(File::open(path).ok()?);
        file.seek_relative(PREAMBLE as i64).ok()?;
        serde_json::Deserializer::from_reader(file).into_iter().next()?.ok()
    };
    read().into_iter().flat_map(|header| header.journals.into_values()).map(|prefix| prefix.file).collect()
}

/// The CRC-32 of a file after its preamble, each rank reading a share.
fn checksum(group: &Group, file: &File, length: u64) -> Result<u32, String> {
    let bound = |rank: usize| PREAMBLE + (u128::from(length - PREAMBLE) * rank as u128 / group.size() as u128) as u64;
    let mut hasher = crc32fast::Hasher::new();
    let mut buffer = vec![0; 1 << 20];
    let end = bound(group.rank() + 1);
    let read = (bound(group.rank())..end).step_by(buffer.len()).try_for_each(|offset| {
        let chunk = &mut buffer[..(end - offset).min(1 << 20) as usize];
        file.read_exact_at(chunk, offset).map(|()| hasher.update(chunk))
    });
    group.agree(read.map_err(|error| error.to_string()))?;
    Ok(combine(group, hasher.finalize(), end - bound(group.rank())))
}

/// A checkpoint that is being put together.
#[derive(Default)]
pub struct Draft<'a> {
    /// That of the root is written.
    pub state: State,
    sections: Vec<(&'static str, Cow<'a, [u8]>)>,
    growths: Vec<(&'static str, Growth)>,
}

impl<'a> Draft<'a> {
    /// Adds this rank's share of a section. All ranks add the same sections in the same order.
    pub fn add<T: Pod>(&mut self, name: &'static str, share: &'a [T]) {
        self.sections.push((name, Cow::Borrowed(bytemuck::cast_slice(share))));
    }

    /// Adds `bytes` to the end of a section that is a journal. Only the root's count.
    pub fn append(&mut self, name: &'static str, journal: &mut Journal, bytes: Vec<u8>) {
        self.growths.push((name, journal.grow(name, bytes)));
    }

    /// Like [`Self::add`], for a share that does not last.
    pub fn add_copy<T: Pod>(&mut self, name: &'static str, share: &[T]) {
        self.sections.push((name, Cow::Owned(bytemuck::cast_slice(share).to_vec())));
    }
}

/// Writes a checkpoint. The file appears whole or not at all, and the one that it replaces stays as
/// [`PREVIOUS_FILE`].
pub fn write(group: &Group, directory: &Path, Draft { state, sections, growths }: Draft) -> Result<(), String> {
    let path = directory.join(FILE);
    let draft = shared_draft_of(group, &path);
    let journals = growths.iter().map(|(name, growth)| (name.to_string(), growth.prefix.clone())).collect();
    let format = if growths.is_empty() { CHECKPOINT_FORMAT } else { JOURNAL_FORMAT };
    let mut header = Header { state, sections: BTreeMap::new(), journals };
    let mut end = 0;
    for (name, share) in &sections {
        let [total] = group.sum([share.len() as u64]);
        header.sections.insert((*name).into(), end..end + total);
        end += total;
    }
    let text = if group.is_root() { serde_json::to_vec(&header).expect("the state is plain data") } else { Vec::new() };
    let start = PREAMBLE + group.sum([text.len() as u64])[0];

    let mut stripe = Stripe::new(group, start + end);
    stripe.fill(PREAMBLE, &text);
    sections.into_iter().for_each(|(name, share)| stripe.fill(start + header.sections[name].start, &share));
    let sum = stripe.checksum(PREAMBLE as usize);
    if group.is_root() {
        let fields = [&MAGIC[..], &format.to_le_bytes(), &sum.to_le_bytes(), &(start - PREAMBLE).to_le_bytes()];
        stripe.bytes[..PREAMBLE as usize].copy_from_slice(&fields.concat());
    }

    let on_root = |action: &dyn Fn() -> io::Result<()>| {
        group.agree(if group.is_root() { action().map_err(|e| e.to_string()) } else { Ok(()) })
    };
    let attempt = || {
        on_root(&|| {
            growths.iter().try_for_each(|(_, growth)| growth.write(directory))?;
            File::create(&draft)?.set_len(start + end)
        })?;
        group.agree(stripe.write(|| File::options().write(true).open(&draft)).map_err(|error| error.to_string()))?;
        on_root(&|| {
            // A second name, not a move: there is a newest checkpoint at every moment.
            let spare = draft
                .with_file_name(draft.file_name().unwrap_or_default().to_string_lossy().replace(FILE, "previous.stdg"));
            let _ = fs::hard_link(&path, &spare).and_then(|()| fs::rename(&spare, directory.join(PREVIOUS_FILE)));
            let _ = fs::remove_file(&spare);
            fs::rename(&draft, &path)?;
            let _ = File::open(directory).and_then(|directory| directory.sync_all());
            if growths.iter().any(|(_, growth)| growth.is_first()) {
                journal::remove_others(
                    directory,
                    &[FILE, PREVIOUS_FILE].map(|name| journals_of(&directory.join(name))).concat(),
                );
            }
            Ok(())
        })
    };
    attempt().map_err(|cause| {
        let _ = fs::remove_file(&draft);
        cannot("write", &path)(format!("{cause}; earlier checkpoints are unharmed"))
    })
}

/// A checkpoint whose checksum holds.
pub struct Checkpoint {
    /// What the root stored.
    pub state: State,
    sections: BTreeMap<String, Range<u64>>,
    journals: BTreeMap<String, JournalPrefix>,
    start: u64,
    file: File,
    path: PathBuf,
}

impl Checkpoint {
    /// The newest checkpoint in `directory`, if there is one.
    pub fn open(group: &Group, directory: &Path) -> Result<Option<Self>, String> {
        let path = directory.join(FILE);
        let previous = directory.join(PREVIOUS_FILE);
        let path = if group.any(group.is_root() && path.exists()) { path } else { previous.clone() };
        if !group.any(group.is_root() && path.exists()) {
            return Ok(None);
        }
        let damaged = |cause: &dyn std::fmt::Display| {
            let remedy = if path != previous && previous.exists() {
                format!("remove it to resume from {PREVIOUS_FILE}")
            } else {
                "remove it to start again".into()
            };
            format!("the checkpoint {} is damaged: {cause}; {remedy}", path.display())
        };
        let file = group.agree(File::open(&path).map_err(cannot("read", &path)))?;
        let mut preamble = [0; PREAMBLE as usize];
        let length = file.read_exact_at(&mut preamble, 0).and_then(|()| file.metadata()).map(|metadata| metadata.len());
        let length = group.agree(length.map_err(|_| damaged(&"it is cut off")))?;
        let own: [u64; 3] = bytemuck::pod_read_unaligned(&preamble);
        if group.any(group.max([own[0], own[1], own[2], length]) != [own[0], own[1], own[2], length]) {
            return Err(format!(
                "the hosts see different files as {}, since a network file system remembers names; try again in a minute",
                path.display()
            ));
        }
        let [version, sum]: [u32; 2] = bytemuck::pod_read_unaligned(&preamble[8..16]);
        let header_length: u64 = bytemuck::pod_read_unaligned(&preamble[16..]);
        if !preamble.starts_with(MAGIC) || header_length > length - PREAMBLE {
            return Err(damaged(&"its header is wrong or cut off"));
        } else if ![CHECKPOINT_FORMAT, JOURNAL_FORMAT].contains(&version) {
            return Err(format!(
                "the checkpoint {} has format {version}, so it is damaged or from a later stdg-hpc",
                path.display()
            ));
        } else if checksum(group, &file, length).map_err(cannot("read", &path))? != sum {
            return Err(damaged(&"its checksum does not match"));
        }
        let mut header = vec![0; header_length as usize];
        group.agree(file.read_exact_at(&mut header, PREAMBLE).map_err(cannot("read", &path)))?;
        let Header { state, sections, journals } = serde_json::from_slice(&header).map_err(|cause| damaged(&cause))?;
        Ok(Some(Self { state, sections, journals, start: PREAMBLE + header_length, file, path }))
    }

    /// Where it lies.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The bytes in a section. Not collective.
    pub fn length(&self, name: &str) -> usize {
        self.sections.get(name).map_or(0, |range| range.end.saturating_sub(range.start) as usize)
    }

    /// A section that is a journal, if it is one. The root of `group` gets all of it, and the others nothing.
    pub fn journal(&self, group: &Group, name: &str) -> Result<Option<Vec<u8>>, String> {
        let directory = self.path.parent().unwrap_or(Path::new(""));
        let read =
            |prefix| group.agree(if group.is_root() { journal::read(directory, prefix) } else { Ok(Vec::new()) });
        self.journals.get(name).map(read).transpose()
    }

    /// This rank's `count` items of a section, which the ranks of `group` share out in order.
    pub fn share<T: Pod>(&self, group: &Group, name: &str, count: usize) -> Result<Vec<T>, String> {
        let (before, total) = group.offset((count * size_of::<T>()) as u64);
        if total != self.length(name) as u64 {
            return Err(format!(
                "the checkpoint {} does not fit this case: its section `{name}` has another length",
                self.path.display()
            ));
        }
        let mut items = vec![T::zeroed(); count];
        let start = self.sections.get(name).map_or(0, |range| range.start);
        let read = self.file.read_exact_at(bytemuck::cast_slice_mut(&mut items), self.start + start + before);
        group.agree(read.map(|()| items).map_err(cannot("read", &self.path)))
    }
}
