//! Writes a stream that holds one raster.

use std::io::{self, Write};

use imgz_container::{Content, Kind, Writer};
use imgz_jobs::{Buffer, refit, reserve};
use imgz_raster::{Region, Shape, View, ViewMut};

use crate::{Cutter, EncodeSettings, Error, Finished, Header, Result, spares_record};
use imgz_raster::Orientation::Upright;

/// Rows that are not packed are converted this many bytes at a time.
const BATCH_BYTES: usize = 1 << 20;
/// Allocators grow a larger block by moving its pages, so no more is reserved on a guess.
const GUESSED_BYTES: usize = 32 << 20;

/// A bound on the size of a raster's stream at any level, without a note or a bound.
pub fn max_encoded_len(shape: Shape) -> usize {
    // A tile takes at most 15 bytes for its record and head, and 6 in the index.
    let tiles =
        (1..=9).map(|level| Header::new(shape, Upright, &EncodeSettings::level(level)).tiles());
    let tiles = tiles.max().unwrap_or(1);
    shape.byte_len().saturating_add(tiles.saturating_mul(21)).saturating_add(if tiles > 1 {
        128
    } else {
        24
    })
}

/// Encodes a whole raster.
pub fn encode(view: View<'_>, settings: &EncodeSettings, note: &[u8]) -> Result<Vec<u8>> {
    let tiles = Header::new(view.shape(), Upright, settings).tiles();
    let stream = Stream { bytes: Vec::new(), tiles };
    let mut encoder = Encoder::new(stream, view.shape(), settings, note)?;
    encoder.write_rows(view)?;
    Ok(encoder.finish()?.bytes)
}

/// A stream in memory. It guesses its size from its first tile, since doubling would copy it, and
/// would leave even a stream of one tile twice the room that it needs.
struct Stream {
    bytes: Vec<u8>,
    tiles: usize,
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.capacity() - self.bytes.len() < bytes.len() {
            let others = (self.tiles - 1).saturating_mul(bytes.len() + bytes.len() / 4);
            reserve(&mut self.bytes, bytes.len() + others.min(GUESSED_BYTES) + 32)?;
        }
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Encodes a raster whose rows arrive in order.
pub struct Encoder<W> {
    writer: Writer<W, Buffer>,
    settings: EncodeSettings,
    cutter: Cutter,
    shape: Shape,
    rows_left: usize,
    /// Set while a call is under way, so that it stays set if the call fails.
    broken: bool,
}

impl<W: Write> Encoder<W> {
    /// Starts a stream, with a note unless `note` is empty.
    pub fn new(out: W, shape: Shape, settings: &EncodeSettings, note: &[u8]) -> Result<Self> {
        let mut writer = Writer::new(out, Content::Rasters);
        if let Some(bound) = settings.bound_for(shape)? {
            writer.write(Kind::Bound, bound.to_bytes().into())?;
        }
        if !note.is_empty() {
            writer.write(Kind::Note, note.to_vec().into())?;
        }
        let cutter = Cutter::new(Header::new(shape, Upright, settings), 0);
        let rows_left = shape.height() * shape.frames();
        Ok(Self { writer, settings: settings.clone(), cutter, shape, rows_left, broken: false })
    }

    /// Takes the next rows: those of each of the view's frames in turn.
    pub fn write_rows(&mut self, view: View<'_>) -> Result<()> {
        let rows = check_rows(view.shape(), self.shape, self.rows_left)?;
        self.check_unbroken()?;
        self.broken = true;
        self.rows_left -= rows;
        let Self { writer, settings, cutter, .. } = self;
        let sink = &mut |record: Result<Finished>| {
            record.and_then(|record| Ok(writer.write(record.kind, record.payload)?))
        };
        let is_last = self.rows_left == 0;
        imgz_jobs::scope(settings.threads, &settings.cancel, |pool| {
            let queue = &mut pool.queue();
            if view.shape() == self.shape {
                cutter.submit_all(settings, view, queue, sink)?;
            } else {
                for_each_batch(view, &mut |rows| {
                    cutter.push(rows, false)?;
                    // Bands wait until there is a tile for each thread.
                    let enough = is_last || cutter.ready_tiles() >= settings.threads;
                    if enough { cutter.submit(settings, queue, sink) } else { Ok(()) }
                })?;
            }
            queue.drain(sink)
        })?;
        self.broken = false;
        Ok(())
    }

    fn check_unbroken(&self) -> Result<()> {
        if self.broken {
            Err(Error::invalid("an earlier call to this encoder failed"))
        } else {
            Ok(())
        }
    }

    /// Ends the stream.
    pub fn finish(mut self) -> Result<W> {
        self.check_unbroken()?;
        if self.rows_left > 0 {
            return Err(Error::invalid(format_args!("{} rows were never written", self.rows_left)));
        }
        if let Some(spares) = spares_record(&[*self.cutter.header()]) {
            self.writer.write(spares.kind, spares.payload)?;
        }
        Ok(self.writer.finish()?.0)
    }
}

/// The number of rows in `given`, if they are rows of `raster` and at most `left`.
pub fn check_rows(given: Shape, raster: Shape, left: usize) -> Result<usize> {
    let row = |shape: Shape| (shape.width(), shape.channels(), shape.sample_type());
    let rows = given.height() * given.frames();
    if row(given) != row(raster) {
        return Err(Error::invalid(format_args!("rows of {given} are not rows of {raster}")));
    }
    if rows > left {
        return Err(Error::invalid(format_args!(
            "the view has {rows} rows, but only {left} are left"
        )));
    }
    Ok(rows)
}

fn for_each_batch(view: View<'_>, take: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let shape = view.shape();
    let step = BATCH_BYTES.div_ceil(shape.row_len());
    let mut buffer = Vec::new();
    for frame in 0..shape.frames() {
        for y in (0..shape.height()).step_by(step) {
            let region = Region::new(0, y, shape.width(), step.min(shape.height() - y));
            let batch = view.crop(region.with_frames(frame..frame + 1))?;
            if let Some(rows) = batch.as_packed() {
                take(rows)?;
            } else {
                refit(&mut buffer, batch.shape().byte_len())?;
                ViewMut::packed(&mut buffer, batch.shape())?.copy_from(batch)?;
                take(&buffer)?;
            }
        }
    }
    Ok(())
}
