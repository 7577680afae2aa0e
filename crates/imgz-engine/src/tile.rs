//! One tile's record: a codec's number, a hash of the samples, and the codec's payload.

use std::ops::Range;

use imgz_bits::ByteReader;
use imgz_container::Kind;
use imgz_jobs::{Buffer, Tools, refit};
use imgz_raster::{Region, Shape, View, ViewMut};
use imgz_select::{Codec, TileCoder, scratch_bytes};
use twox_hash::XxHash3_64;

use crate::Tally;
use crate::tiling::MAX_TILE_COST;
use crate::{Cause, EncodeSettings, Error, Header, Result, copies, zstd};

/// The codec number of a tile that is one zstd frame. Lower numbers belong to `imgz-select`.
const ZSTD: u8 = 16;
/// The codec number of a drawn tile at the fastest level.
const COPIES: u8 = 17;
/// Set beside the codec number where zeros stand in for rows that the source did not yield.
const INCOMPLETE: u8 = 0x80;
/// The codec number and the hash.
const HEAD_LEN: usize = 5;

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct Workspace {
    coder: TileCoder,
    samples: Vec<u8>,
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
    pub fn new(header: Header, raster: usize, number: usize) -> Self {
        Self { header, raster, number, preview: false }
    }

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
    /// For a paper's tile, the method of each plane.
    pub methods: Vec<String>,
    /// The samples' buffer, on its way back to the thread that lent it.
    #[expect(dead_code)]
    pub(crate) spent: Buffer,
}

impl Finished {
    /// A record without a tile.
    pub fn new(kind: Kind, payload: Vec<u8>) -> Self {
        Self {
            kind,
            payload: payload.into(),
            codec: None,
            methods: Vec::new(),
            spent: Buffer::default(),
        }
    }
}

/// The name of the codec in a tile's first byte.
pub(crate) fn codec_name(byte: u8) -> &'static str {
    match byte & !INCOMPLETE {
        ZSTD => "zstd",
        COPIES => "copies",
        id => Codec::from_id(id).map_or("unknown", Codec::name),
    }
}

/// For a paper's tile, the method of each plane.
pub(crate) fn methods_used(tile: &[u8], shape: Shape) -> Vec<String> {
    match tile.split_at_checked(HEAD_LEN) {
        Some((head, payload)) if head[0] & !INCOMPLETE == Codec::Classic as u8 => {
            imgz_select::methods_used(payload, shape)
        }
        _ => Vec::new(),
    }
}

/// Fails for a tile that is good enough to restore a file, but is not the picture.
pub(crate) fn check_complete(payload: &[u8]) -> Result<()> {
    match payload.first() {
        Some(byte) if byte & INCOMPLETE != 0 => Err(source_was_damaged()),
        _ => Ok(()),
    }
}

/// The error for pixels that the source itself did not hold.
pub(crate) fn source_was_damaged() -> Error {
    let message =
        "the source file was damaged in this part of the image; it can be restored only as a whole";
    Error::new(Cause::Corrupt, message)
}

/// A bound on the memory that decoding this tile takes.
pub(crate) fn decode_cost(shape: Shape, payload: &[u8]) -> usize {
    let scratch = match payload.first().map(|byte| byte & !INCOMPLETE) {
        Some(ZSTD) => shape.byte_len(),
        Some(COPIES) => copies::scratch_bytes(shape),
        id => id.and_then(Codec::from_id).map_or(0, |codec| {
            scratch_bytes(codec, shape, payload.get(HEAD_LEN..).unwrap_or_default())
        }),
    };
    scratch.saturating_add(shape.byte_len()).saturating_add(payload.len())
}

/// Deep samples that `copies` shrinks by less than this may be the edge of a scan, and not drawn.
const HEAVY_COPIES: usize = 32;

/// Appends a codec's payload, and gives the codec's number.
fn encode_samples(
    coder: &mut TileCoder,
    settings: &EncodeSettings,
    shape: Shape,
    samples: &[u8],
    payload: &mut Buffer,
) -> Result<u8> {
    let start = payload.len();
    // A single pixel can be so large that no codec could decode it within the default limits.
    let is_huge = settings.tile_cost(shape) > MAX_TILE_COST;
    if settings.fallback
        && settings.level == 1
        && !is_huge
        && copies::encode(shape, samples, payload)?
    {
        let end = payload.len();
        if shape.sample_type().size() == 1 || end - start < samples.len() / HEAVY_COPIES {
            return Ok(COPIES);
        }
        let codec = coder.encode(&settings.choice, shape, samples, payload);
        let is_smaller = payload.len() - end < end - start;
        let loser = if is_smaller { start..end } else { end..payload.len() };
        payload.drain(loser);
        return Ok(if is_smaller { codec as u8 } else { COPIES });
    }
    let codec = if is_huge {
        payload.append(samples)?;
        Codec::Stored
    } else {
        coder.encode(&settings.choice, shape, samples, payload)
    };
    if settings.fallback
        && settings.level > 1
        && let Some(frame) =
            crate::probe::zstd_tile(shape, samples, payload.len() - start, settings.level)?
    {
        payload.truncate(start);
        payload.extend(frame);
        return Ok(ZSTD);
    }
    Ok(codec as u8)
}

impl Workspace {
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
        payload.extend([0; HEAD_LEN]);
        let (codec, hash) = match settings
            .loss
            .as_ref()
            .filter(|_| settings.tile_cost(shape) <= MAX_TILE_COST)
        {
            Some(loss) => {
                let (codec, decoded) =
                    self.coder.encode_within(&settings.choice, loss, shape, samples, &mut payload);
                (codec as u8, place.hash(&decoded))
            }
            None => (
                encode_samples(&mut self.coder, settings, shape, samples, &mut payload)?,
                place.hash(samples),
            ),
        };
        payload[start] = codec | (u8::from(incomplete) * INCOMPLETE);
        payload[start + 1..][..hash.len()].copy_from_slice(&hash);
        let methods = methods_used(&payload[start..], shape);
        Ok(Finished {
            kind,
            codec: Some(payload[start]),
            methods,
            payload,
            spent: Buffer::default(),
        })
    }

    /// Fills `samples`, which has the length of the tile's shape.
    pub(crate) fn decode(
        &mut self,
        place: Place,
        payload: &[u8],
        samples: &mut [u8],
    ) -> Result<()> {
        let mut bytes = ByteReader::new(payload);
        let id = bytes.byte()? & !INCOMPLETE;
        let hash = bytes.bytes(HEAD_LEN - 1)?;
        if id == ZSTD {
            if !zstd::decompress_exactly(bytes.rest(), samples) {
                return Err(Error::corrupt("a zstd tile does not decode"));
            }
        } else if id == COPIES {
            copies::decode(bytes.rest(), place.shape(), samples)?;
        } else {
            let codec = Codec::from_id(id).ok_or_else(|| Error::unsupported("codec", id))?;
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

/// A tile on its way through the pool.
pub struct Decoding {
    pub(crate) place: Place,
    /// Where its record lies in the stream.
    pub(crate) range: Range<u64>,
    /// The tile's payload, or why it has no samples.
    pub(crate) bytes: Result<Vec<u8>>,
    samples: Buffer,
}

impl Decoding {
    pub(crate) fn new(place: Place, range: Range<u64>, bytes: Result<Vec<u8>>) -> Self {
        Self { place, range, bytes, samples: Buffer::default() }
    }

    /// Counts its codec, and any paper's methods.
    pub fn count_in(&self, tally: &mut Tally) {
        if let Ok(bytes @ [codec, ..]) = self.bytes.as_deref() {
            tally.count(*codec);
            tally.count_methods(crate::tile::methods_used(bytes, self.place.shape()));
        }
    }

    /// A bound on the memory that decoding it takes.
    pub fn cost(&self) -> usize {
        decode_cost(self.place.shape(), self.bytes.as_deref().unwrap_or_default())
    }

    /// The job that decodes it. The samples' buffer comes from this thread, and will come back.
    pub fn job(mut self) -> impl FnOnce(&mut Tools) -> Self + Send {
        let len = self.place.shape().byte_len();
        self.samples = Buffer::spare(len);
        move |tools| {
            self.bytes = self.bytes.and_then(|payload| {
                refit(&mut self.samples, len)?;
                tools.get::<Workspace>().decode(self.place, &payload, &mut self.samples)?;
                Ok(Vec::new())
            });
            self
        }
    }

    /// The samples, once the job has run.
    pub(crate) fn into_samples(self) -> Result<Buffer> {
        self.bytes.map(|_| self.samples)
    }
}
