//! Streams the samples of every format but HDF5.

use std::io::{self, BufRead, ErrorKind};

use crate::array::{Samples, Visitor};
use crate::bytes::{Bytes, skip};
use crate::error::{Result, quote, refuse};
use crate::layout::{Layout, describe};
use crate::number::{Endian, Number};

/// The samples that are decoded together. They stay in the processor's cache.
const BLOCK: usize = 4096;

/// No number in a text is longer. The limit bounds the memory that a damaged text takes.
const LONGEST_WORD: usize = 512;

/// How a sample is written.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Encoding {
    Binary(Number, Endian),
    /// Decimal numbers between blanks or commas.
    Text,
}

/// The linear map from a sample to its value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaling {
    pub slope: f64,
    pub intercept: f64,
}

/// Samples that follow each other in a file.
#[derive(Debug)]
pub(crate) struct Stream {
    pub bytes: Bytes,
    pub encoding: Encoding,
    pub scaling: Option<Scaling>,
}

impl Samples for Stream {
    fn check_size(&self, layout: &Layout) -> Result<()> {
        let needed = match self.encoding {
            Encoding::Binary(number, _) => layout.samples() * number.size() as u64,
            Encoding::Text => 2 * layout.samples() - 1,
        };
        let capacity = self.bytes.capacity();
        let check = || {
            if needed > capacity {
                let shape = describe(&layout.shape);
                refuse!(
                    "the file is cut off or its header is damaged: the header claims {needed} bytes for {shape} \
                     voxels, but the file can hold only {capacity}"
                );
            }
            Ok(())
        };
        check().map_err(|cause| self.bytes.blame(cause))
    }

    fn visit(&self, layout: &Layout, visitor: Visitor) -> Result<()> {
        self.pass(layout, visitor).map_err(|cause| self.bytes.blame(cause))
    }
}

impl Stream {
    fn pass(&self, layout: &Layout, visitor: Visitor) -> Result<()> {
        let mut decoder = Decoder { reader: &mut *self.bytes.open()?, encoding: self.encoding, bytes: Vec::new() };
        let [row, rows, _] = layout.stored_shape();
        let mut values = vec![0.0; BLOCK];
        let mut voxel = 0;
        while voxel < layout.voxels() as usize {
            let block = &mut values[..BLOCK.min(layout.voxels() as usize - voxel)];
            if layout.interleaved == 1 {
                decoder.read(block)?;
            } else {
                for value in block.chunks_mut(1) {
                    decoder.read(value)?;
                    decoder.skip(layout.interleaved - 1)?;
                }
            }
            if let Some(Scaling { slope, intercept }) = self.scaling {
                block.iter_mut().for_each(|value| *value = *value * slope + intercept);
            }
            let mut rest = &*block;
            while !rest.is_empty() {
                let index = [voxel % row, voxel / row % rows, voxel / row / rows];
                let (run, later) = rest.split_at(rest.len().min(row - index[0]));
                visitor(index, run)?;
                voxel += run.len();
                rest = later;
            }
        }
        decoder.skip(layout.samples() - layout.voxels() * layout.interleaved)?;
        if self.bytes.has_checksum() {
            io::copy(decoder.reader, &mut io::sink())?;
        }
        Ok(())
    }
}

struct Decoder<'a> {
    reader: &'a mut dyn BufRead,
    encoding: Encoding,
    /// Scratch memory for a block or a word.
    bytes: Vec<u8>,
}

impl Decoder<'_> {
    fn read(&mut self, values: &mut [f64]) -> Result<()> {
        match self.encoding {
            Encoding::Binary(number, endian) => {
                self.bytes.resize(values.len() * number.size(), 0);
                self.reader.read_exact(&mut self.bytes)?;
                number.decode(endian, &self.bytes, values);
            }
            Encoding::Text => {
                for value in values {
                    *value = self.word()?;
                }
            }
        }
        Ok(())
    }

    fn skip(&mut self, samples: u64) -> Result<()> {
        match self.encoding {
            Encoding::Binary(number, _) => Ok(skip(self.reader, samples * number.size() as u64)?),
            Encoding::Text => (0..samples).try_for_each(|_| self.word().map(drop)),
        }
    }

    /// The next number of a text.
    fn word(&mut self) -> Result<f64> {
        self.bytes.clear();
        while let Some(&byte) = self.reader.fill_buf()?.first() {
            self.reader.consume(1);
            if !byte.is_ascii_whitespace() && byte != b',' {
                self.bytes.push(byte);
            } else if !self.bytes.is_empty() {
                break;
            }
            if self.bytes.len() > LONGEST_WORD {
                break;
            }
        }
        if self.bytes.is_empty() {
            return Err(io::Error::from(ErrorKind::UnexpectedEof).into());
        }
        let word = String::from_utf8_lossy(&self.bytes);
        match word.parse() {
            Ok(value) if word.len() <= LONGEST_WORD => Ok(value),
            _ => refuse!("the data hold {}, which is not a number", quote(&word)),
        }
    }
}
