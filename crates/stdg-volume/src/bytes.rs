//! Where bytes lie in a file, and how they are packed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use flate2::CrcReader;
use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};

use crate::error::{Cause, Result, refuse};

/// The first bytes of a gzip stream (RFC 1952).
pub(crate) const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Deflate (RFC 1951) needs at least two bits for a match of 258 bytes.
pub(crate) const BEST_PACKING: u64 = 1032;

pub(crate) type Reader = Box<dyn BufRead>;

/// One step from a file's bytes towards those that are wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    Skip(u64),
    /// Ends after this many bytes.
    Limit(u64),
    Gzip,
    Zlib,
    Deflate,
    /// Fails at the end unless the bytes have this CRC-32.
    Checksum(u32),
}

/// A sequence of bytes that can be read any number of times.
#[derive(Clone, Debug)]
pub(crate) struct Bytes {
    file: PathBuf,
    length: u64,
    /// Whether the file is another than the one that the user named.
    detached: bool,
    steps: Vec<Step>,
}

impl Bytes {
    /// All of a file.
    pub fn of(file: &Path) -> Result<Self> {
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            refuse!("this is not a regular file");
        }
        Ok(Self { file: file.into(), length: metadata.len(), detached: false, steps: Vec::new() })
    }

    /// All of a file that this one refers to. A relative name starts in the directory of this file.
    pub fn beside(&self, name: impl AsRef<Path>) -> Result<Self> {
        let file = self.file.parent().unwrap_or(Path::new("")).join(name);
        let bytes = Self::of(&file).map_err(|cause| in_file(&file, cause))?;
        Ok(Self { detached: true, ..bytes })
    }

    /// Adds the file's name to a cause, unless the error will name it anyway.
    pub fn blame(&self, cause: Cause) -> Cause {
        if self.detached { in_file(&self.file, cause) } else { cause }
    }

    pub fn file(&self) -> &Path {
        &self.file
    }

    pub fn then(&self, step: Step) -> Self {
        let mut bytes = self.clone();
        bytes.steps.push(step);
        bytes
    }

    pub fn is_packed(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Gzip | Step::Zlib | Step::Deflate))
    }

    /// Whether reading to the end verifies anything.
    pub fn has_checksum(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Gzip | Step::Zlib | Step::Checksum(_)))
    }

    /// The most bytes that there can be. It is exact unless they are packed.
    pub fn capacity(&self) -> u64 {
        self.steps.iter().fold(self.length, |length, step| match *step {
            Step::Skip(count) => length.saturating_sub(count),
            Step::Limit(count) => length.min(count),
            Step::Gzip | Step::Zlib | Step::Deflate => length.saturating_mul(BEST_PACKING),
            Step::Checksum(_) => length,
        })
    }

    /// The last `count` bytes, or all if there are fewer.
    pub fn last(&self, count: u64) -> Result<Self> {
        if self.is_packed() {
            refuse!("the header counts bytes from the end, which packed data do not allow");
        }
        Ok(self.then(Step::Skip(self.capacity().saturating_sub(count))))
    }

    /// The first `count` bytes, or all if there are fewer.
    pub fn first(&self, count: u64) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        self.open()?.take(count).read_to_end(&mut start)?;
        Ok(start)
    }

    pub fn open(&self) -> io::Result<Reader> {
        let mut file = File::open(&self.file)?;
        let mut steps = &self.steps[..];
        let mut offset = 0_u64;
        while let [Step::Skip(count), rest @ ..] = steps {
            offset = offset.saturating_add(*count);
            steps = rest;
        }
        file.seek(SeekFrom::Start(offset.min(self.length)))?;
        let mut reader = buffered(file);
        for step in steps {
            reader = match *step {
                Step::Skip(count) => skip(&mut reader, count).map(|()| reader)?,
                Step::Limit(count) => Box::new(reader.take(count)),
                Step::Gzip => buffered(Members(Some(GzDecoder::new(reader)))),
                Step::Zlib => buffered(ZlibDecoder::new(reader)),
                Step::Deflate => buffered(DeflateDecoder::new(reader)),
                Step::Checksum(expected) => buffered(Checked { reader: CrcReader::new(reader), expected }),
            };
        }
        Ok(reader)
    }
}

fn in_file(file: &Path, cause: Cause) -> Cause {
    Cause(format!("{}: {}", file.display(), cause.0))
}

fn buffered(reader: impl Read + 'static) -> Reader {
    Box::new(BufReader::with_capacity(1 << 16, Box::new(reader) as Box<dyn Read>))
}

/// Passes over `count` bytes, which must be there.
pub(crate) fn skip(reader: &mut dyn BufRead, mut count: u64) -> io::Result<()> {
    while count > 0 {
        let passed = count.min(reader.fill_buf()?.len() as u64);
        if passed == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        reader.consume(passed as usize);
        count -= passed;
    }
    Ok(())
}

/// Reads the next `N` bytes.
pub(crate) fn next<const N: usize>(reader: &mut dyn BufRead) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Reads the next `count` bytes. The caller bounds their number.
pub(crate) fn take(reader: &mut dyn BufRead, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; count as usize];
    reader.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// The members of a gzip stream, one after the other. Padding after the last one is ignored, as `gzip` does.
struct Members(Option<GzDecoder<Reader>>);

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let another = member.get_mut().fill_buf()?.first() == Some(&GZIP_MAGIC[0]);
            self.0 = match self.0.take() {
                Some(ended) if another => Some(GzDecoder::new(ended.into_inner())),
                Some(ended) => io::copy(&mut ended.into_inner(), &mut io::sink()).map(|_| None)?,
                None => None,
            };
        }
        Ok(0)
    }
}

struct Checked {
    reader: CrcReader<Reader>,
    expected: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        if count == 0 && !buffer.is_empty() && self.reader.crc().sum() != self.expected {
            return Err(io::Error::new(ErrorKind::InvalidData, "its checksum does not match"));
        }
        Ok(count)
    }
}
