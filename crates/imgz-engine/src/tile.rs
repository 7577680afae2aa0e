//! One tile's record: a codec's number, a hash of the samples, and the codec's payload.

use std::ops::Range;

use imgz_bits::ByteReader;
use imgz_container::Kind;
use imgz_raster::{Region, Shape, View, ViewMut};
use imgz_select::{Codec, TileCoder, scratch_bytes};
use twox_hash::XxHash3_64;

use crate::limits::{check_available, refit};
use crate::{Buffer, Cause, Damage, EncodeSettings, Error, Header, Result, zeroed};

/// The codec number of a tile that is one zstd frame. Lower numbers belong to `imgz-select`.
const ZSTD: u8 = 16;
/// Set beside the codec number where zeros stand in for rows that the source did not yield.
const INCOMPLETE: u8 = 0x80;
/// The codec number and the hash.
const HEAD_LEN: usize = 5;

/// One thread's buffers.
#[derive(Default)]
pub struct Workspace {
    coder: TileCoder,
    samples: Vec<u8>,
    largest: usize,
}

/// Which tile of a stream this is.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub header: Header,
    pub raster: usize,
    pub number: usize,
    /// Whether a coarse picture will do.
    pub preview: bool,
}

impl Place {
    pub fn shape(&self) -> Shape {
        self.header.shape_of(self.header.tile_region(self.number))
    }

    /// Seeded by the position, so that a tile in the wrong place fails too.
    fn hash(&self, samples: &[u8]) -> [u8; 4] {
        let seed = ((self.raster as u64) << 32).wrapping_add(self.number as u64);
        (XxHash3_64::oneshot_with_seed(seed, samples) as u32).to_le_bytes()
    }
}

/// A record that is ready to be written.
#[derive(Debug)]
pub struct Finished {
    /// Its kind.
    pub kind: Kind,
    /// Its payload.
    pub payload: Buffer,
    /// The first byte of the tile in it, if there is one.
    pub codec: Option<u8>,
}

impl Finished {
    /// A record without a tile.
    pub fn new(kind: Kind, payload: Vec<u8>) -> Self {
        Self { kind, payload: payload.into(), codec: None }
    }
}

/// The name of the codec in a tile's first byte.
pub(crate) fn codec_name(byte: u8) -> &'static str {
    match byte & !INCOMPLETE {
        ZSTD => "zstd",
        id => Codec::from_id(id).map_or("unknown", Codec::name),
    }
}

/// Fails for a tile that is good enough to restore a file, but is not the picture.
pub(crate) fn check_complete(payload: &[u8]) -> Result<()> {
    if payload.first().is_some_and(|byte| byte & INCOMPLETE != 0) {
        let message = "the source file was damaged in this part of the image; it can be restored only as a whole";
        return Err(Error::new(Cause::Corrupt, message));
    }
    Ok(())
}

/// A bound on the memory that decoding this tile takes.
pub(crate) fn decode_cost(shape: Shape, payload: &[u8]) -> usize {
    let scratch = match payload.first().map(|byte| byte & !INCOMPLETE) {
        Some(ZSTD) => shape.byte_len(),
        id => id.and_then(Codec::from_id).map_or(0, |codec| scratch_bytes(codec, shape)),
    };
    scratch.saturating_add(shape.byte_len()).saturating_add(payload.len())
}

impl Workspace {
    /// The size of the largest tile so far, which the size of the buffers follows.
    pub(crate) fn largest(&self) -> usize {
        self.largest
    }

    /// Codes a tile into `payload`, which is empty.
    pub(crate) fn encode(
        &mut self,
        settings: &EncodeSettings,
        place: Place,
        tile: View<'_>,
        incomplete: bool,
        mut payload: Buffer,
    ) -> Result<Finished> {
        let shape = tile.shape();
        self.largest = self.largest.max(shape.byte_len());
        let samples = match tile.as_packed() {
            Some(samples) => samples,
            None => {
                refit(&mut self.samples, shape.byte_len())?;
                ViewMut::packed(&mut self.samples, shape)?.copy_from(tile)?;
                &self.samples
            }
        };
        let kind = if place.header.tiles() == 1 { Kind::Solo } else { Kind::Tile };
        if kind == Kind::Solo {
            place.header.write(&mut payload);
        }
        let start = payload.len();
        payload.push(0);
        payload.extend(place.hash(samples));
        payload[start] = self.coder.encode(&settings.choice, shape, samples, &mut payload) as u8;
        #[cfg(feature = "zstd")]
        if settings.fallback && settings.level > 1 {
            let ours = payload.len() - start - HEAD_LEN;
            if let Some(frame) = crate::probe::zstd_tile(samples, ours, settings.level)? {
                payload.truncate(start + HEAD_LEN);
                payload.extend(frame);
                payload[start] = ZSTD;
            }
        }
        payload[start] |= u8::from(incomplete) * INCOMPLETE;
        Ok(Finished { kind, codec: Some(payload[start]), payload })
    }

    /// Fills `samples`, which has the length of the tile's shape.
    pub(crate) fn decode(
        &mut self,
        place: Place,
        payload: &[u8],
        samples: &mut [u8],
    ) -> Result<()> {
        self.largest = self.largest.max(samples.len());
        let mut bytes = ByteReader::new(payload);
        let id = bytes.byte()? & !INCOMPLETE;
        let hash = bytes.bytes(HEAD_LEN - 1)?;
        if id == ZSTD {
            if unzstd(bytes.rest(), samples) != Some(samples.len()) {
                return Err(Error::corrupt("a zstd tile does not decode"));
            }
        } else {
            let codec = Codec::from_id(id).ok_or_else(|| Error::unsupported("codec", id))?;
            check_available(scratch_bytes(codec, place.shape()))?;
            if !place.preview {
                self.coder.decode(codec, bytes.rest(), place.shape(), samples)?;
            } else if !self.coder.preview(codec, bytes.rest(), place.shape(), samples)? {
                return Ok(());
            }
        }
        if hash != place.hash(samples) && !cfg!(fuzzing) {
            return Err(Error::corrupt(format_args!(
                "tile {} decodes to the wrong samples",
                place.number
            )));
        }
        Ok(())
    }

    /// Decodes a tile, and copies `part` of it into `rows`: those of each of its frames in turn.
    pub(crate) fn decode_part(
        &mut self,
        place: Place,
        payload: &[u8],
        part: Region,
        rows: Vec<&mut [u8]>,
    ) -> Result<()> {
        let (shape, mut samples) = (place.shape(), std::mem::take(&mut self.samples));
        refit(&mut samples, shape.byte_len())?;
        self.decode(place, payload, &mut samples)?;
        let left = part.x() * (shape.row_len() / shape.width());
        let tops = part.frames().map(|frame| frame * shape.height() + part.y());
        for (y, row) in tops.flat_map(|top| top..top + part.height()).zip(rows) {
            row.copy_from_slice(&samples[y * shape.row_len() + left..][..row.len()]);
        }
        self.samples = samples;
        Ok(())
    }
}

fn unzstd(frame: &[u8], samples: &mut [u8]) -> Option<usize> {
    #[cfg(feature = "zstd")]
    return zstd::bulk::decompress_to_buffer(frame, samples).ok();
    #[cfg(not(feature = "zstd"))]
    return ruzstd::decoding::FrameDecoder::new().decode_all(frame, samples).ok();
}

/// A tile on its way through the pool.
pub(crate) struct Decoding {
    pub place: Place,
    /// Where its record lies in the stream.
    pub range: Range<u64>,
    /// The tile's payload, or why it has no samples.
    pub bytes: Result<Vec<u8>>,
    samples: Buffer,
}

impl Decoding {
    pub fn new(place: Place, range: Range<u64>, bytes: Result<Vec<u8>>) -> Self {
        Self { place, range, bytes, samples: Buffer::default() }
    }

    /// Takes a buffer for the samples from this thread, to which it will come back.
    pub fn with_buffer(self) -> Self {
        Self { samples: Buffer::spare(self.place.shape().byte_len()), ..self }
    }

    pub fn cost(&self) -> usize {
        decode_cost(self.place.shape(), self.bytes.as_deref().unwrap_or_default())
    }

    pub fn run(workspace: &mut Workspace, mut job: Self) -> Self {
        job.bytes = job.bytes.and_then(|payload| {
            refit(&mut job.samples, job.place.shape().byte_len())?;
            workspace.decode(job.place, &payload, &mut job.samples).map(|()| Vec::new())
        });
        job
    }

    /// The samples, once the job has run. In a salvage, a damaged tile is listed and gives zeros.
    pub fn finish(self, salvage: bool, damage: &mut Vec<Damage>) -> Result<Buffer> {
        match self.bytes {
            Err(error) if salvage && error.is_damage() => {
                damage.push(Damage::of_tile(self.place, self.range));
                zeroed(self.place.shape().byte_len()).map(Buffer::from)
            }
            result => result.map(|_| self.samples),
        }
    }
}

#[cfg(all(test, feature = "zstd"))]
mod tests {
    #[test]
    fn builds_without_c_decode_zstd_tiles_too() {
        let samples = b"a row that repeats ".repeat(3000);
        let frame = crate::probe::zstd_if_smaller(&samples, samples.len(), 9).unwrap().unwrap();
        let mut decoded = vec![0; samples.len()];
        ruzstd::decoding::FrameDecoder::new().decode_all(&frame, &mut decoded).unwrap();
        assert_eq!(decoded, samples);
    }
}
