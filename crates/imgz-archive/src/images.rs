//! Codes a file as rasters and steps.

use std::hash::Hasher;

use imgz_container::Kind;
use imgz_engine::{
    Cutter, EncodeSettings, Finished, Header, Orientation, Result, TilePool, with_tile_pool,
};
use imgz_layout::{Facing, Image, Reason, Source, Splitter, copy_step, skip_step};
use twox_hash::XxHash3_64;

use crate::batches::{Batches, Release};
use crate::general;

/// A batch ends after this many bytes of rows, or of steps. Neither depends on the threads.
const BATCH_ROW_BYTES: usize = 16 << 20;
const BATCH_STEP_BYTES: usize = 4 << 20;
const SMALL_FILE_BYTES: u64 = 256 << 10;
/// Bytes outside the images go into steps of at most this size.
const COPY_BYTES: u64 = 1 << 20;
/// How many bytes of zeros may stand in for damaged rows while the general coder is still a choice.
const STAND_IN_BYTES: usize = 256 << 20;

/// A file whose records are all in the [`Batches`], but for the summary.
pub(crate) struct Coded {
    pub hash: u64,
    pub headers: Vec<Header>,
    /// The first reason why a span was copied and not taken apart.
    pub passed_over: Option<Reason>,
    /// The bytes that only the promise of an identical file costs.
    pub deflate_corrections: u64,
}

/// Codes `images` and the bytes around them. If it gives a reason instead, nothing was written.
pub(crate) fn code(
    source: &mut Source<'_>,
    images: &[Image],
    settings: &EncodeSettings,
    batches: &mut Batches<'_>,
) -> Result<std::result::Result<Coded, Reason>> {
    let mut parts = images.iter().flat_map(|image| &image.spans).flat_map(|span| &span.parts);
    // Plain samples never grow by more than their records' heads. Recoded ones may.
    let may_grow = settings.fallback && parts.any(|part| !part.codings.is_empty());
    // A small file of plain samples meets zstd as a whole, so its tiles need not.
    let is_small = !may_grow && source.size() <= SMALL_FILE_BYTES;
    let settings = &EncodeSettings { fallback: settings.fallback && !is_small, ..settings.clone() };
    let (hasher, splitter, steps) = (XxHash3_64::new(), Splitter::default(), Vec::new());
    let mut coder = Coder {
        source,
        settings,
        batches,
        may_grow,
        headers: Vec::new(),
        position: 0,
        hasher,
        splitter,
        steps,
        rows: 0,
        failure: None,
        stand_ins: 0,
    };
    with_tile_pool(settings.threads, |pool| {
        for image in images {
            coder.image(image, pool)?;
        }
        if coder.batches.tally.shapes.is_empty() && coder.batches.release == Release::AtTheEnd {
            coder.batches.release = Release::Never;
        }
        coder.copy_to(coder.source.size(), pool)?;
        if !coder.steps.is_empty() && !coder.has_given_up() {
            coder.end_batch(pool)?;
        }
        pool.drain(&mut |record| coder.batches.push(record))
    })?;
    if coder.has_given_up() {
        return Ok(Err(coder.failure.unwrap_or(Reason::NotSmaller)));
    }
    Ok(Ok(Coded {
        hash: coder.hasher.finish(),
        headers: coder.headers,
        passed_over: coder.failure,
        deflate_corrections: coder.splitter.deflate_corrections(),
    }))
}

struct Coder<'a, 's, 'w> {
    source: &'a mut Source<'s>,
    settings: &'a EncodeSettings,
    batches: &'a mut Batches<'w>,
    may_grow: bool,
    headers: Vec<Header>,
    /// The bytes of the source that steps account for, and their hash.
    position: u64,
    hasher: XxHash3_64,
    splitter: Splitter,
    /// The steps of the open batch, and the bytes of its rows.
    steps: Vec<u8>,
    rows: usize,
    /// The first reason why a span was passed over, and the zeros that have stood in for such.
    failure: Option<Reason>,
    stand_ins: usize,
}

impl<'a> Coder<'a, '_, '_> {
    fn has_given_up(&self) -> bool {
        self.batches.release == Release::Never
    }

    fn copy_to(&mut self, end: u64, pool: &mut TilePool<'_, 'a>) -> Result<()> {
        while self.position < end && !self.has_given_up() {
            let bytes =
                self.source.read(self.position, COPY_BYTES.min(end - self.position) as usize)?;
            self.hasher.write(bytes);
            copy_step(bytes, &mut self.steps);
            self.position += bytes.len() as u64;
            if self.steps.len() >= BATCH_STEP_BYTES {
                self.end_batch(pool)?;
            }
        }
        Ok(())
    }

    fn image(&mut self, image: &Image, pool: &mut TilePool<'_, 'a>) -> Result<()> {
        let mut header = Header::new(image.shape, self.settings);
        header.indexed = image.indexed;
        header.orientation = match image.facing {
            Facing::Upright => Orientation::Upright,
            Facing::BottomUp => Orientation::BottomUp,
            Facing::Transposed => Orientation::Transposed,
        };
        let mut cutter = Cutter::new(header, self.batches.tally.shapes.len());
        for (number, span) in image.spans.iter().enumerate() {
            let (range, len) = (span.range(), span.rows * image.shape.row_len());
            self.copy_to(range.start, pool)?;
            if self.has_given_up() {
                break;
            }
            let bytes = self.source.read(range.start, (range.end - range.start) as usize)?;
            match self.splitter.split(image.shape, span, bytes, &mut self.steps) {
                Ok(rows) => {
                    self.hasher.write(bytes);
                    self.position = range.end;
                    cutter.push(rows, false);
                }
                Err(reason) => {
                    self.failure = self.failure.or(Some(reason));
                    if number == 0 {
                        break;
                    }
                    self.stand_ins = self.stand_ins.saturating_add(len);
                    if self.stand_ins > STAND_IN_BYTES && self.batches.release == Release::AtTheEnd
                    {
                        self.batches.release = Release::Never;
                        break;
                    }
                    // The raster has begun, so zeros take the rows' place, and the bytes are copied.
                    skip_step(span.rows, &mut self.steps);
                    cutter.push(&vec![0; len], true);
                }
            }
            if number == 0 {
                self.batches.tally.shapes.push(header.picture());
                self.headers.push(header);
            }
            cutter.submit(self.settings, pool, &mut |record| self.batches.push(record))?;
            self.rows += len;
            if self.rows >= BATCH_ROW_BYTES || self.steps.len() >= BATCH_STEP_BYTES {
                self.end_batch(pool)?;
            }
        }
        Ok(())
    }

    fn end_batch(&mut self, pool: &mut TilePool<'_, 'a>) -> Result<()> {
        let record = Finished::new(Kind::Bytes, general::pack(&self.steps, self.settings.level)?);
        self.steps.clear();
        self.rows = 0;
        // A file in memory is judged as a whole, and a larger one by its first batch.
        if self.batches.release == Release::AtTheEnd && self.source.resident().is_none() {
            self.batches.release =
                if self.may_grow { Release::IfWithin(self.position) } else { Release::Now };
        }
        pool.pass(Ok(record), 0, &mut |record| self.batches.push(record))
    }
}
