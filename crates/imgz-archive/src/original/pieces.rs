//! Runs single steps.

use std::io::{Read, Seek};
use std::ops::Range;
use std::sync::Arc;

use imgz_bits::ByteReader;
use imgz_engine::{Error, Result};
use imgz_jobs::{check_available, check_cancelled, reserve, zeroed};
use imgz_layout::{Parts, Segment, Step, Wrap};

use super::groups::{Group, Placed, What};
use super::{Location, Mode, Original};
use crate::jpegs::Unpacking;
use crate::restore::{explain, misfit, window};

/// A segment's history may lie in the piece before the last.
const KEPT_PIECES: usize = 2;
/// Zeros for lost steps come in pieces of this size.
const HOLE_BYTES: u64 = 1 << 20;

/// The bytes of one step.
#[derive(Clone)]
pub(crate) struct Piece {
    /// Where they lie at their depth.
    pub range: Range<u64>,
    /// Whether a salvage had to put zeros or guesses among them.
    pub is_lost: bool,
    mode: Mode,
    bytes: Arc<Vec<u8>>,
    start: usize,
}

impl Piece {
    /// Its bytes in `range`, which starts within it.
    pub fn within(&self, range: Range<u64>) -> &[u8] {
        let place =
            |offset: u64| self.start + (offset.min(self.range.end) - self.range.start) as usize;
        &self.bytes[place(range.start)..place(range.end)]
    }
}

/// The band that was decoded last.
#[derive(Default)]
pub(super) struct Band {
    place: Option<Location>,
    samples: Vec<u8>,
    is_lost: bool,
}

/// Bytes, and whether any of them are lost.
type Made = (Vec<u8>, bool);

impl<R: Read + Seek> Original<R> {
    /// The piece that holds a byte, unless no step gives it. A salvage gets zeros for a byte whose
    /// step is lost, if later steps are not.
    pub(crate) fn piece(&mut self, mode: Mode, depth: usize, offset: u64) -> Result<Option<Piece>> {
        check_cancelled()?;
        let is_wanted = |piece: &&Piece| piece.mode == mode && piece.range.contains(&offset);
        if let Some(piece) = self.pieces[depth].iter().find(is_wanted) {
            return Ok(Some(piece.clone()));
        }
        let hole = |range: Range<u64>, is_lost| {
            let range = offset..range.end.min(offset.saturating_add(HOLE_BYTES));
            let bytes = Arc::new(zeroed((range.end - range.start) as usize)?);
            Ok(Some(Piece { range, is_lost, mode, bytes, start: 0 }))
        };
        let Some((group, step)) = self.step_at(depth, offset)? else {
            let end = self.groups.resumes_after(depth, offset).filter(|_| mode == Mode::Salvage);
            return end.map_or(Ok(None), |end| hole(offset..end, true));
        };
        let piece = match self.run(mode, depth, &group, &step) {
            Ok(Some(piece)) => piece,
            Ok(None) => return hole(step.range, false),
            Err(error) if error.is_damage() && mode == Mode::Salvage => {
                return hole(step.range, true);
            }
            Err(error) => return Err(error),
        };
        if !matches!(step.what, What::Copy(_)) {
            self.pieces[depth].truncate(KEPT_PIECES - 1);
            self.pieces[depth].insert(0, piece.clone());
        }
        Ok(Some(piece))
    }

    /// Runs a step. In hollow reading, `None` stands for zeros.
    fn run(
        &mut self,
        mode: Mode,
        depth: usize,
        group: &Group,
        step: &Placed,
    ) -> Result<Option<Piece>> {
        let shared =
            |bytes, start| Piece { range: step.range.clone(), is_lost: false, mode, bytes, start };
        let made = match &step.what {
            &What::Copy(start) => return Ok(Some(shared(group.bytes.clone(), start))),
            What::Jpeg(_) if mode == Mode::Hollow => None,
            &What::Jpeg(start) => {
                let (bodies, len) = (self.bodies(group.number)?, step.range.end - step.range.start);
                let fits = (start as u64).saturating_add(len) <= bodies.len() as u64;
                return if fits { Ok(Some(shared(bodies, start))) } else { Err(misfit()) };
            }
            What::Span { parts, rows } => self.span(mode, &group.bytes[parts.clone()], rows)?,
            What::Segment { step, inner } => {
                match Step::read(&mut ByteReader::new(&group.bytes[*step..])) {
                    Ok(Step::Segment(segment)) => {
                        self.segment(mode, depth, &segment, inner.clone())?
                    }
                    _ => return Err(misfit()),
                }
            }
        };
        Ok(made.map(|(bytes, is_lost)| Piece { is_lost, ..shared(Arc::new(bytes), 0) }))
    }

    fn bodies(&mut self, group: usize) -> Result<Arc<Vec<u8>>> {
        if let Some((_, bodies)) = self.jpegs.as_ref().filter(|(kept, _)| *kept == group) {
            return Ok(bodies.clone());
        }
        let entry = self.groups.listed[group].jpegs.ok_or_else(misfit)?;
        // A damaged record is not read again for each of its bodies.
        self.jpegs = self.is_salvage.then(|| (group, Arc::default()));
        let job = Unpacking::new(self.payload(entry, self.settings.memory)?, true, &self.settings)?;
        check_available(job.cost)?;
        Ok(self.jpegs.insert((group, Arc::new(job.run(&self.settings)?))).1.clone())
    }

    fn span(&mut self, mode: Mode, stored: &[u8], location: &Location) -> Result<Option<Made>> {
        let window = window(self.header(location.raster)?.shape, location.rows.len())?;
        let parts = Parts::new(stored, window);
        let measure = parts.clone().measure().map_err(explain)?;
        if mode == Mode::Hollow && !measure.has_framing {
            return Ok(None);
        }
        let cost = measure.cost.saturating_add(measure.len).saturating_add(window.byte_len());
        self.settings.check_memory(cost)?;
        check_available(cost)?;
        let (rows, is_lost) = match mode {
            Mode::Hollow => (None, false),
            _ => self.rows(location).map(|(rows, is_lost)| (Some(rows), is_lost))?,
        };
        // Wrong samples would give a coded stream of any length, so it is left empty.
        let rows = rows.filter(|_| !(is_lost && measure.is_coded));
        let mut bytes = Vec::with_capacity(measure.len);
        self.joiner.join_all(parts, rows.as_deref(), &mut bytes).map_err(explain)?;
        Ok(Some((bytes, is_lost)))
    }

    fn rows(&mut self, &Location { raster, ref rows }: &Location) -> Result<Made> {
        let header = self.header(raster)?;
        let (row_len, mut row, mut samples, mut is_lost) =
            (header.shape.row_len(), rows.start, Vec::new(), false);
        reserve(&mut samples, rows.len() * row_len)?;
        while row < rows.end {
            let (tiles, held) = header.band_at(row);
            let place = Some(Location { raster, rows: held.clone() });
            if self.band.place != place {
                let Self { input, settings, band, .. } = self;
                let mut damage = Vec::new();
                band.place = None;
                let list = self.is_salvage.then_some(&mut damage);
                self.catalog.read_band(
                    input,
                    (raster, header, tiles),
                    settings,
                    list,
                    &mut band.samples,
                )?;
                (band.place, band.is_lost) = (place, !damage.is_empty());
                damage.retain(|tile| !self.damage.contains(tile));
                self.damage.append(&mut damage);
            }
            let end = rows.end.min(held.end);
            samples.extend_from_slice(
                &self.band.samples[(row - held.start) * row_len..(end - held.start) * row_len],
            );
            (row, is_lost) = (end, is_lost || self.band.is_lost);
        }
        Ok((samples, is_lost))
    }

    fn segment(
        &mut self,
        mode: Mode,
        depth: usize,
        segment: &Segment<'_>,
        inner: Range<u64>,
    ) -> Result<Option<Made>> {
        if mode == Mode::Hollow && segment.wrap != Wrap::PngChunks {
            return Ok(None);
        }
        self.settings.check_memory(segment.cost())?;
        check_available(segment.cost())?;
        let mut offset = inner.start.checked_sub(segment.history as u64).ok_or_else(misfit)?;
        let (mut data, mut outer) =
            (Vec::with_capacity(segment.history + segment.inner_len), Vec::new());
        while offset < inner.end && mode != Mode::Hollow {
            let piece =
                self.piece(mode, depth + 1, offset)?.ok_or_else(|| self.groups.missing())?;
            if piece.is_lost {
                return Err(Error::corrupt("a wrapper's plain data is lost"));
            }
            data.extend_from_slice(piece.within(offset..inner.end));
            offset = piece.range.end;
        }
        data.resize(segment.history + segment.inner_len, 0);
        segment.redo(&mut self.joiner.recoder, &data, &mut outer).map_err(explain)?;
        Ok(Some((outer, false)))
    }
}
