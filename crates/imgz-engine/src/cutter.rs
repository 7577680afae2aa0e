//! Gathers rows into bands, and cuts bands into jobs.

use std::collections::VecDeque;
use std::sync::Arc;

use imgz_container::Kind;
use imgz_raster::{Region, View};

use crate::header::within;
use crate::pool::{Pool, with_pool};
use crate::tile::{Place, Workspace};
use crate::{EncodeSettings, Finished, Header, Result};

struct Band {
    samples: Vec<u8>,
    region: Region,
    incomplete: bool,
}

enum Samples<'a> {
    Raster(View<'a>),
    Band(Arc<Band>),
}

/// One tile to be coded.
pub struct Job<'a> {
    settings: &'a EncodeSettings,
    place: Place,
    samples: Samples<'a>,
}

fn run(workspace: &mut Workspace, Job { settings, place, samples }: Job<'_>) -> Result<Finished> {
    let region = place.header.tile_region(place.number);
    match samples {
        Samples::Raster(view) => workspace.encode(settings, place, view.crop(region)?, false),
        Samples::Band(band) => {
            let view = View::packed(&band.samples, place.header.shape_of(band.region))?;
            workspace.encode(
                settings,
                place,
                view.crop(within(region, band.region))?,
                band.incomplete,
            )
        }
    }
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
    filling: Vec<u8>,
    incomplete: bool,
    /// The first tile of the band being filled, and the first that no pool has been given.
    filled: usize,
    submitted: usize,
    ready: VecDeque<Arc<Band>>,
    /// Bands that jobs may still be reading. Their buffers are used again.
    lent: VecDeque<Arc<Band>>,
}

type Records<'s> = &'s mut dyn FnMut(Result<Finished>) -> Result<()>;

impl Cutter {
    /// Starts the stream's raster number `raster`.
    pub fn new(header: Header, raster: usize) -> Self {
        let (ready, lent) = Default::default();
        Self {
            header,
            raster,
            filling: Vec::new(),
            incomplete: false,
            filled: 0,
            submitted: 0,
            ready,
            lent,
        }
    }

    /// The bytes that the band being filled still takes; 0 once the raster is complete.
    pub(crate) fn room(&self) -> usize {
        if self.filled == self.header.tiles() {
            0
        } else {
            self.header.shape_of(self.band()).byte_len() - self.filling.len()
        }
    }

    fn band(&self) -> Region {
        self.header.cover(self.filled..self.filled + self.header.band_tiles()).0
    }

    /// The number of tiles that [`submit`](Self::submit) would hand out.
    pub(crate) fn ready_tiles(&self) -> usize {
        self.filled - self.submitted
    }

    /// Adds packed rows. `incomplete` says that they only stand in for the real ones. Rows beyond
    /// the raster's last are ignored.
    pub fn push(&mut self, mut rows: &[u8], incomplete: bool) {
        while !rows.is_empty() && self.room() > 0 {
            let room = self.room();
            if self.filling.capacity() == 0 {
                if self.lent.front().is_some_and(|band| Arc::strong_count(band) == 1) {
                    let band = self.lent.pop_front().and_then(Arc::into_inner);
                    self.filling = band.map(|band| band.samples).unwrap_or_default();
                    self.filling.clear();
                }
                self.filling.reserve_exact(room);
            }
            let (now, later) = rows.split_at(room.min(rows.len()));
            self.filling.extend_from_slice(now);
            self.incomplete |= incomplete;
            rows = later;
            if now.len() == room {
                let (samples, incomplete) =
                    (std::mem::take(&mut self.filling), std::mem::take(&mut self.incomplete));
                self.ready.push_back(Arc::new(Band { samples, region: self.band(), incomplete }));
                self.filled += self.header.band_tiles();
            }
        }
    }

    /// Hands the tiles of every full band to `pool`. Records come out through `sink`, in order.
    pub fn submit<'a>(
        &mut self,
        settings: &'a EncodeSettings,
        pool: &mut TilePool<'_, 'a>,
        sink: Records<'_>,
    ) -> Result<()> {
        while let Some(band) = self.ready.pop_front() {
            for _ in 0..self.header.band_tiles() {
                self.submit_tile(settings, Samples::Band(band.clone()), pool, sink)?;
            }
            self.lent.push_back(band);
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
            pool.pass(Ok(Finished { kind: Kind::Raster, payload, codec: None }), 0, sink)?;
        }
        self.submitted += 1;
        pool.submit(Job { settings, place, samples }, 0, sink)
    }
}
