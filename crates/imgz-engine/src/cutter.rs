//! Deals rows out to tiles, and hands full tiles on as jobs.

use std::collections::VecDeque;

use imgz_container::Kind;
use imgz_jobs::{Buffer, Queue, Tools};
use imgz_raster::View;

use crate::tile::{Place, Workspace};
use crate::{EncodeSettings, Finished, Header, Result};

enum Samples<'a> {
    Raster(View<'a>),
    Tile { packed: Buffer, incomplete: bool },
}

/// Records being made.
pub type RecordQueue<'p, 'a> = Queue<'p, 'a, Result<Finished>>;

/// Takes the rows of one raster in order, and turns them into records.
pub struct Cutter {
    header: Header,
    raster: usize,
    /// The tiles of the band being filled, and the rows that they have had.
    filling: Vec<Buffer>,
    rows: usize,
    incomplete: bool,
    /// The first tile of that band, and the first that no queue has been given.
    filled: usize,
    submitted: usize,
    ready: VecDeque<(Buffer, bool)>,
}

impl Cutter {
    /// Starts the stream's raster number `raster`.
    pub fn new(header: Header, raster: usize) -> Self {
        Self {
            header,
            raster,
            filling: Vec::new(),
            rows: 0,
            incomplete: false,
            filled: 0,
            submitted: 0,
            ready: VecDeque::new(),
        }
    }

    /// The raster's header.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The rows that a band which has been begun still needs.
    pub fn rows_to_band_end(&self) -> usize {
        if self.rows == 0 {
            return 0;
        }
        let band = self.header.cover(self.filled..self.filled + self.header.band_tiles()).1;
        band.height() * band.frames() - self.rows
    }

    /// The number of tiles that [`submit`](Self::submit) would hand out.
    pub(crate) fn ready_tiles(&self) -> usize {
        self.ready.len()
    }

    /// Adds whole packed rows. `incomplete` says that they only stand in for the real ones. Rows
    /// beyond the raster's last are ignored.
    pub fn push(&mut self, mut rows: &[u8], incomplete: bool) -> Result<()> {
        let header = self.header;
        let tile = header.shape_of(header.tile_region(0));
        let across = header.shape.width().div_ceil(tile.width());
        while rows.len() >= header.shape.row_len() && self.filled < header.tiles() {
            let tiles = self.filled..self.filled + header.band_tiles();
            if self.filling.is_empty() {
                for number in tiles.clone() {
                    let len = header.shape_of(header.tile_region(number)).byte_len();
                    self.filling.push(Buffer::with_capacity(len)?);
                }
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
                self.ready.extend(self.filling.drain(..).map(|tile| (tile, incomplete)));
                (self.filled, self.rows) = (tiles.end, 0);
            }
        }
        Ok(())
    }

    /// Hands every full tile to `queue`. Records come out through `sink`, in order.
    pub fn submit<'a>(
        &mut self,
        settings: &'a EncodeSettings,
        queue: &mut RecordQueue<'_, 'a>,
        sink: &mut impl FnMut(Result<Finished>) -> Result<()>,
    ) -> Result<()> {
        while let Some((packed, incomplete)) = self.ready.pop_front() {
            self.submit_tile(settings, Samples::Tile { packed, incomplete }, queue, sink)?;
        }
        Ok(())
    }

    /// Hands every tile of a whole raster to `queue`, without copying. No row may have been pushed.
    pub(crate) fn submit_all<'a>(
        &mut self,
        settings: &'a EncodeSettings,
        view: View<'a>,
        queue: &mut RecordQueue<'_, 'a>,
        sink: &mut impl FnMut(Result<Finished>) -> Result<()>,
    ) -> Result<()> {
        self.filled = self.header.tiles();
        (0..self.filled)
            .try_for_each(|_| self.submit_tile(settings, Samples::Raster(view), queue, sink))
    }

    fn submit_tile<'a>(
        &mut self,
        settings: &'a EncodeSettings,
        samples: Samples<'a>,
        queue: &mut RecordQueue<'_, 'a>,
        sink: &mut impl FnMut(Result<Finished>) -> Result<()>,
    ) -> Result<()> {
        let place = Place::new(self.header, self.raster, self.submitted);
        // The tiles in flight cover the reading of the next band.
        queue.set_depth(self.header.band_tiles());
        if place.number == 0 && self.header.tiles() > 1 {
            let mut payload = Vec::new();
            self.header.write(&mut payload);
            queue.pass(Ok(Finished::new(Kind::Raster, payload)), 0, sink)?;
        }
        self.submitted += 1;
        let payload = Buffer::with_capacity(place.shape().byte_len() / 2 + 64)?;
        let job = move |tools: &mut Tools| {
            let workspace = tools.get::<Workspace>();
            match samples {
                Samples::Raster(view) => {
                    let tile = view.crop(place.header.tile_region(place.number))?;
                    workspace.encode(settings, place, tile, false, payload)
                }
                Samples::Tile { packed, incomplete } => {
                    let tile = View::packed(&packed, place.shape())?;
                    let record = workspace.encode(settings, place, tile, incomplete, payload)?;
                    Ok(Finished { spent: packed, ..record })
                }
            }
        };
        queue.submit(settings.tile_cost(place.shape()), job, sink)
    }
}
