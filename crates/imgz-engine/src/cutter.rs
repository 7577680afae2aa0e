//! Deals rows out to tiles, and hands full tiles on as jobs.

use std::collections::VecDeque;
use std::sync::Arc;

use imgz_container::Kind;
use imgz_raster::View;

use crate::pool::{Pool, with_pool};
use crate::tile::{Place, Workspace};
use crate::{Buffer, EncodeSettings, Finished, Header, Result};

enum Samples<'a> {
    Raster(View<'a>),
    Tile { packed: Arc<Buffer>, incomplete: bool },
}

/// One tile to be coded.
pub struct Job<'a> {
    settings: &'a EncodeSettings,
    place: Place,
    samples: Samples<'a>,
    payload: Buffer,
}

fn run(workspace: &mut Workspace, job: Job<'_>) -> Result<Finished> {
    let Job { settings, place, samples, payload } = job;
    let (tile, incomplete) = match &samples {
        Samples::Raster(view) => (view.crop(place.header.tile_region(place.number))?, false),
        Samples::Tile { packed, incomplete } => (View::packed(packed, place.shape())?, *incomplete),
    };
    workspace.encode(settings, place, tile, incomplete, payload)
}

/// Tiles being coded.
pub type TilePool<'p, 'a> = Pool<'p, Job<'a>, Result<Finished>>;

/// Runs `body` with a pool of up to `threads` threads.
pub fn with_tile_pool<'a, R>(threads: usize, body: impl FnOnce(&mut TilePool<'_, 'a>) -> R) -> R {
    with_pool(threads, run, body)
}

/// Takes the rows of one raster in order, and turns them into records.
pub struct Cutter {
    header: Header,
    raster: usize,
    /// The tiles of the band being filled, and the rows that they have had.
    filling: Vec<Buffer>,
    rows: usize,
    incomplete: bool,
    /// The first tile of that band, and the first that no pool has been given.
    filled: usize,
    submitted: usize,
    ready: VecDeque<(Arc<Buffer>, bool)>,
    /// Tiles that jobs may still be reading. Their buffers are used again.
    lent: VecDeque<Arc<Buffer>>,
}

type Records<'s> = &'s mut dyn FnMut(Result<Finished>) -> Result<()>;

impl Cutter {
    /// Starts the stream's raster number `raster`.
    pub fn new(header: Header, raster: usize) -> Self {
        let (filling, ready, lent) = Default::default();
        let (rows, filled, submitted) = (0, 0, 0);
        Self { header, raster, filling, rows, incomplete: false, filled, submitted, ready, lent }
    }

    /// The number of tiles that [`submit`](Self::submit) would hand out.
    pub(crate) fn ready_tiles(&self) -> usize {
        self.ready.len()
    }

    /// Adds whole packed rows. `incomplete` says that they only stand in for the real ones. Rows
    /// beyond the raster's last are ignored.
    pub fn push(&mut self, mut rows: &[u8], incomplete: bool) {
        let header = self.header;
        let tile = header.shape_of(header.tile_region(0));
        let across = header.shape.width().div_ceil(tile.width());
        while rows.len() >= header.shape.row_len() && self.filled < header.tiles() {
            let tiles = self.filled..self.filled + header.band_tiles();
            if self.filling.is_empty() {
                self.filling = tiles.clone().map(|number| self.buffer_for(number)).collect();
            }
            let band = header.cover(tiles.clone()).1;
            let left = band.height() * band.frames() - self.rows;
            let count = left.min(rows.len() / band.row_len());
            let now = rows.split_off(..count * band.row_len()).unwrap_or_default();
            if let [only] = &mut self.filling[..] {
                only.extend_from_slice(now);
            } else {
                for (y, row) in (self.rows..).zip(now.chunks(band.row_len())) {
                    let targets = &mut self.filling[y % band.height() / tile.height() * across..];
                    for (target, part) in targets.iter_mut().zip(row.chunks(tile.row_len())) {
                        target.extend_from_slice(part);
                    }
                }
            }
            self.rows += count;
            self.incomplete |= incomplete;
            if count == left {
                let incomplete = std::mem::take(&mut self.incomplete);
                self.ready.extend(self.filling.drain(..).map(|tile| (Arc::new(tile), incomplete)));
                (self.filled, self.rows) = (tiles.end, 0);
            }
        }
    }

    fn buffer_for(&mut self, number: usize) -> Buffer {
        // A finished tile is dropped here, and not by its job, so that this thread keeps it.
        drop(self.lent.pop_front_if(|tile| Arc::strong_count(tile) == 1));
        Buffer::with_capacity(self.header.shape_of(self.header.tile_region(number)).byte_len())
    }

    /// Hands every full tile to `pool`. Records come out through `sink`, in order.
    pub fn submit<'a>(
        &mut self,
        settings: &'a EncodeSettings,
        pool: &mut TilePool<'_, 'a>,
        sink: Records<'_>,
    ) -> Result<()> {
        while let Some((packed, incomplete)) = self.ready.pop_front() {
            self.lent.push_back(packed.clone());
            self.submit_tile(settings, Samples::Tile { packed, incomplete }, pool, sink)?;
        }
        Ok(())
    }

    /// Hands every tile of a whole raster to `pool`, without copying. No row may have been pushed.
    pub(crate) fn submit_all<'a>(
        &mut self,
        settings: &'a EncodeSettings,
        view: View<'a>,
        pool: &mut TilePool<'_, 'a>,
        sink: Records<'_>,
    ) -> Result<()> {
        self.filled = self.header.tiles();
        (0..self.filled)
            .try_for_each(|_| self.submit_tile(settings, Samples::Raster(view), pool, sink))
    }

    fn submit_tile<'a>(
        &mut self,
        settings: &'a EncodeSettings,
        samples: Samples<'a>,
        pool: &mut TilePool<'_, 'a>,
        sink: Records<'_>,
    ) -> Result<()> {
        let place = Place {
            header: self.header,
            raster: self.raster,
            number: self.submitted,
            preview: false,
        };
        pool.allow(self.header.band_tiles(), usize::MAX);
        if place.number == 0 && self.header.tiles() > 1 {
            let mut payload = Vec::new();
            self.header.write(&mut payload);
            pool.pass(Ok(Finished::new(Kind::Raster, payload)), 0, sink)?;
        }
        self.submitted += 1;
        let payload = Buffer::with_capacity(place.shape().byte_len() / 2 + 64);
        pool.submit(Job { settings, place, samples, payload }, 0, sink)
    }
}
