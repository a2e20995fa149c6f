//! Writes packed NIfTI-1 files of single precision, slice by slice. The fields are those of `nifti1.h`.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::disk::{cannot, draft_of};
use crate::stored::RESULTS_FORMAT;

const HEADER: usize = 352;

/// The voxels of a file, in metres.
#[derive(Clone, Copy)]
pub struct Frame {
    /// How many along each index.
    pub shape: [usize; 3],
    /// The center of the first.
    pub origin: [f64; 3],
    /// From one to the next along each index.
    pub steps: [[f64; 3]; 3],
}

/// A file that is being written. It gets its name when it is whole.
pub struct Writer {
    path: PathBuf,
    stream: GzEncoder<BufWriter<File>>,
}

/// `qfac`, and b, c, d of the quaternion, for unit `axes`, unless they are sheared.
fn quaternion(mut axes: [[f64; 3]; 3]) -> Option<[f64; 4]> {
    let dot = |a: usize, b: usize| (0..3).map(|i| axes[a][i] * axes[b][i]).sum::<f64>();
    if [dot(0, 1), dot(1, 2), dot(2, 0)].iter().any(|cosine| cosine.abs() > 1e-4) {
        return None;
    }
    let minor = |i: usize| axes[1][(i + 1) % 3] * axes[2][(i + 2) % 3] - axes[1][(i + 2) % 3] * axes[2][(i + 1) % 3];
    let handedness = (0..3).map(|i| axes[0][i] * minor(i)).sum::<f64>().signum();
    axes[2] = axes[2].map(|x| x * handedness);
    // Each row is the quaternion times four of one of its entries. The longest keeps the most digits.
    let [[xx, yx, zx], [xy, yy, zy], [xz, yz, zz]] = axes;
    let rows = [
        [1.0 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
        [zy - yz, 1.0 + xx - yy - zz, xy + yx, xz + zx],
        [xz - zx, xy + yx, 1.0 - xx + yy - zz, yz + zy],
        [yx - xy, xz + zx, yz + zy, 1.0 - xx - yy + zz],
    ];
    let best = (0..4).max_by(|&a, &b| rows[a][a].total_cmp(&rows[b][b]))?;
    let [_, b, c, d] = rows[best].map(|x| x / (2.0 * rows[best][best].sqrt()) * rows[best][0].signum());
    Some([handedness, b, c, d])
}

fn header(frame: Frame, description: &str) -> Vec<u8> {
    let mut bytes = vec![0; HEADER];
    let mut put = |offset: usize, field: &[u8]| bytes[offset..][..field.len()].copy_from_slice(field);
    let shorts = |numbers: &[usize]| numbers.iter().flat_map(|&x| (x as i16).to_le_bytes()).collect::<Vec<_>>();
    let floats = |numbers: &[f64]| numbers.iter().flat_map(|&x| (x as f32).to_le_bytes()).collect::<Vec<_>>();
    let origin = frame.origin.map(|x| 1e3 * x);
    let steps = frame.steps.map(|step| step.map(|x| 1e3 * x));
    let sizes = steps.map(|[x, y, z]| x.hypot(y).hypot(z));
    let quaternion = quaternion([0, 1, 2].map(|k| steps[k].map(|x| x / sizes[k])));
    let [handedness, b, c, d] = quaternion.unwrap_or([1.0, 0.0, 0.0, 0.0]);
    let [nx, ny, nz] = frame.shape;
    put(0, &348_i32.to_le_bytes());
    put(40, &shorts(&[3, nx, ny, nz, 1, 1, 1, 1]));
    // `datatype` and `bitpix`.
    put(70, &shorts(&[16, 32]));
    // `pixdim`, `vox_offset` and `scl_slope`.
    put(76, &floats(&[handedness, sizes[0], sizes[1], sizes[2], 1.0, 1.0, 1.0, 1.0, HEADER as f64, 1.0]));
    // `xyzt_units`: millimetres.
    put(123, &[2]);
    put(148, format!("stdg-hpc {RESULTS_FORMAT}: {description}").as_bytes());
    // `qform_code` and `sform_code`: the scanner's frame.
    put(252, &shorts(&[quaternion.is_some().into(), 1]));
    put(256, &floats(&[b, c, d, origin[0], origin[1], origin[2]]));
    (0..3).for_each(|i| put(280 + 16 * i, &floats(&[steps[0][i], steps[1][i], steps[2][i], origin[i]])));
    put(344, b"n+1\0");
    bytes
}

impl Writer {
    /// Writes the header. The `description` has at most 60 bytes.
    pub fn create(path: &Path, frame: Frame, description: &str) -> Result<Self, String> {
        let file = File::create(draft_of(path)).map_err(cannot("write", path))?;
        let mut stream = GzEncoder::new(BufWriter::new(file), Compression::fast());
        stream.write_all(&header(frame, description)).map_err(cannot("write", path))?;
        Ok(Self { path: path.into(), stream })
    }

    /// Adds voxels, the first index fastest.
    pub fn append(&mut self, values: &[f32]) -> Result<(), String> {
        self.stream.write_all(bytemuck::cast_slice(values)).map_err(cannot("write", &self.path))
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<(), String> {
        let flushed = self.stream.finish().and_then(|mut file| file.flush());
        flushed.and_then(|()| std::fs::rename(draft_of(&self.path), &self.path)).map_err(cannot("write", &self.path))
    }
}
