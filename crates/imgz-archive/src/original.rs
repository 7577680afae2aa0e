//! The original file, read at any position.
//!
//! Only the steps that give the bytes asked for are run, and only the tiles that they take are
//! decoded. A salvage reads the whole file in this way.

mod groups;
mod pieces;
mod rasters;

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use imgz_container::{ContainerError, Content, Kind, Map};
use imgz_engine::{Catalog, Damage, DecodeSettings, Error, Result};
use imgz_layout::{DEPTHS, Joiner, Member, Source};

use crate::report::MAX_SUMMARY_BYTES;
use crate::{Format, Report, members};
use groups::{Groups, What};
use pieces::{Band, Piece};

/// Some bytes of the file, or of the plain data within its wrappers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Extent {
    /// The number of wrappers around them.
    pub depth: usize,
    /// Where they lie among all the bytes of that depth.
    pub range: Range<u64>,
}

impl Extent {
    /// The number of its bytes.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// A range that is counted from this one's start.
    pub fn part(&self, range: Range<u64>) -> Self {
        let place = |offset: u64| self.range.start.saturating_add(offset).min(self.range.end);
        Self { depth: self.depth, range: place(range.start)..place(range.end) }
    }
}

/// The stored rows that some of a file's bytes were taken apart into.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Location {
    /// The raster's number in the stream.
    pub raster: usize,
    /// The rows, which count on through its frames.
    pub rows: Range<usize>,
}

/// What reading gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// The bytes, or an error.
    Exact,
    /// Zeros in place of samples and coded streams, so that only steps are decoded.
    Hollow,
    /// Zeros in place of what is damaged.
    Salvage,
}

/// One stream, opened for reading its file.
pub struct Original<R> {
    input: BufReader<R>,
    settings: DecodeSettings,
    catalog: Catalog,
    groups: Groups,
    /// What the summary says, if it is intact.
    pub(crate) report: Report,
    /// What has been made last: pieces at each depth, a band, and a group's JPEG bodies.
    pieces: [Vec<Piece>; DEPTHS],
    band: Band,
    jpegs: Option<(usize, std::sync::Arc<Vec<u8>>)>,
    joiner: Joiner,
    is_salvage: bool,
    /// What a salvage has met, and whether it had to guess a header.
    pub(crate) has_guessed: bool,
    pub(crate) damage: Vec<Damage>,
}

impl<R: Read + Seek> Original<R> {
    /// Opens the stream at the input's position. Unless `may_go_on`, nothing may follow it.
    pub fn open(mut input: R, may_go_on: bool, settings: &DecodeSettings) -> Result<Self> {
        let (start, end) = (input.stream_position()?, input.seek(SeekFrom::End(0))?);
        let map = Map::read(&mut BufReader::with_capacity(256, &mut input), start)?;
        if !map.is_complete() {
            return Err(ContainerError::Truncated.into());
        } else if start + map.stream_len() < end && !may_go_on {
            return Err(Error::invalid(
                "it is several archives joined, or other data follows it, so it can only be restored as a whole",
            ));
        }
        let mut original = Self::new(input, map, false, settings)?;
        if !original.read_summary()? {
            // Without its summary, the file is as long as its steps make it.
            original.report.file_len =
                original.end_of_steps()?.ok_or_else(|| original.groups.missing())?;
        }
        Ok(original)
    }

    /// Opens a damaged stream, and lists any damage to its first bytes.
    pub fn salvage(mut input: R, settings: &DecodeSettings) -> Result<(Self, Option<Damage>)> {
        let start = input.stream_position()?;
        let (map, preamble) =
            Map::salvage(&mut BufReader::new(&mut input), start, settings.memory)?;
        let mut original = Self::new(input, map, false, settings)?;
        if !original.read_summary()? {
            original.report.file_len =
                original.end_of_steps()?.ok_or_else(|| original.groups.missing())?;
        }
        Ok((original, preamble.map(|bytes| Damage { bytes, tile: None })))
    }

    /// Gives the input back, at any position.
    pub fn into_input(self) -> R {
        self.input.into_inner()
    }

    pub(crate) fn new(
        input: R,
        map: Map,
        is_salvage: bool,
        settings: &DecodeSettings,
    ) -> Result<Self> {
        let mut input = BufReader::with_capacity(256, input);
        let report = Report { archive_len: map.stream_len(), ..Report::new(map.content()) };
        Ok(Self {
            groups: Groups::new(&map),
            catalog: Catalog::new(&mut input, map, settings)?,
            input,
            settings: settings.clone(),
            report,
            pieces: Default::default(),
            band: Band::default(),
            jpegs: None,
            joiner: Joiner::default(),
            is_salvage,
            has_guessed: false,
            damage: Vec::new(),
        })
    }

    /// Says whether the file's length is then known.
    pub(crate) fn read_summary(&mut self) -> Result<bool> {
        let read = self.try_summary().and_then(|()| self.report.check_whole());
        Ok(Error::unless_damage(read)?.is_some())
    }

    fn try_summary(&mut self) -> Result<()> {
        let bound = self.last_record(Kind::Bound, MAX_SUMMARY_BYTES)?;
        self.report.bound = bound.as_deref().map(imgz_engine::read_bound).transpose()?;
        if self.report.content == Content::Rasters {
            for raster in 0..self.catalog.rasters() {
                let header = self.header(raster)?;
                self.report.add_raster(&header);
            }
        } else if let Some(payload) = self.last_record(Kind::Summary, MAX_SUMMARY_BYTES)? {
            self.report.read_summary(&payload)?;
        }
        Ok(())
    }

    fn last_record(&mut self, kind: Kind, max_len: usize) -> Result<Option<Vec<u8>>> {
        let map = self.catalog.map();
        let entry = map.entries().iter().rfind(|entry| entry.kind() == Some(kind));
        entry
            .map(|&entry| Ok(map.record(&mut self.input, entry, max_len)?.into_payload()?))
            .transpose()
    }

    /// What the stream's summary says. The tally is not filled in.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The whole file.
    pub fn file(&self) -> Extent {
        Extent { depth: 0, range: 0..self.report.file_len }
    }

    /// Reads from `offset` in `extent`, up to the end of a step. Gives 0 only at the extent's end.
    pub fn read_at(&mut self, extent: &Extent, offset: u64, out: &mut [u8]) -> Result<usize> {
        self.read_as(Mode::Exact, extent, offset, out)
    }

    /// All the bytes of `extent`.
    pub fn bytes(&mut self, extent: &Extent) -> Result<Vec<u8>> {
        let len = usize::try_from(extent.len()).unwrap_or(usize::MAX);
        self.settings.check_memory(len)?;
        let (mut bytes, mut filled) = (imgz_jobs::zeroed(len)?, 0);
        while filled < len {
            filled += self.read_at(extent, filled as u64, &mut bytes[filled..])?;
        }
        Ok(bytes)
    }

    fn read_as(
        &mut self,
        mode: Mode,
        extent: &Extent,
        offset: u64,
        out: &mut [u8],
    ) -> Result<usize> {
        let Extent { depth, range } = extent.part(offset..offset.saturating_add(out.len() as u64));
        if range.is_empty() {
            return Ok(0);
        }
        let piece = self.settings.clone().scope(0, |_| self.piece(mode, depth, range.start))?;
        let bytes = piece.as_ref().ok_or_else(|| self.groups.missing())?.within(range);
        out[..bytes.len()].copy_from_slice(bytes);
        Ok(bytes.len())
    }

    /// Runs `body` on the bytes of `extent` without decoding any samples. Headers and tags are as in
    /// the file, while samples, JPEG bodies and deflate streams read as zeros.
    pub fn scan<T>(
        &mut self,
        extent: &Extent,
        body: impl FnOnce(&mut Source<'_>) -> T,
    ) -> Result<T> {
        let mut view = Hollow { original: self, extent, position: 0 };
        let mut source = Source::hollow(&mut view, extent.len());
        let result = body(&mut source);
        source.check()?;
        Ok(result)
    }

    /// The members of a tar or zip file, in the order in which they lie. Other files have none.
    pub fn members(&mut self) -> Result<Vec<Member>> {
        match self.listed_members()? {
            Some(members) => Ok(members),
            None => self.scan(&self.file(), |source| Format::of(source).members(source)),
        }
    }

    /// The members in the stream's own list, if that is intact.
    pub(crate) fn listed_members(&mut self) -> Result<Option<Vec<Member>>> {
        let payload = Error::unless_damage(self.last_record(Kind::Members, self.settings.memory))?;
        payload.flatten().map(|payload| members::read(payload, &self.settings)).transpose()
    }

    /// The plain data of the deflate streams in `extent`, which is a gzip file or a member's data.
    /// There is none if they were stored as they are.
    pub fn inside(&mut self, extent: &Extent) -> Result<Option<Extent>> {
        let mut range: Option<Range<u64>> = None;
        self.each_step(extent, &mut |what| {
            if let What::Segment { inner, .. } = what {
                range.get_or_insert(inner.clone()).end = inner.end;
            }
        })?;
        Ok(range.map(|range| Extent { depth: extent.depth + 1, range }))
    }

    /// The rows that the bytes of `extent` were taken apart into, in order, with neighbouring runs
    /// joined. For an image's range that is its rows, and those that share a span with them.
    pub fn locate(&mut self, extent: &Extent) -> Result<Vec<Location>> {
        let mut found: Vec<Location> = Vec::new();
        self.locate_into(extent, &mut found)?;
        Ok(found)
    }

    fn locate_into(&mut self, extent: &Extent, found: &mut Vec<Location>) -> Result<()> {
        let mut steps: Vec<What> = Vec::new();
        self.each_step(extent, &mut |what| match (what, steps.last_mut()) {
            (What::Segment { inner, .. }, Some(What::Segment { inner: last, .. })) => {
                last.end = inner.end
            }
            (What::Span { .. } | What::Segment { .. }, _) => steps.push(what.clone()),
            _ => {}
        })?;
        for what in steps {
            match (what, found.last_mut()) {
                (What::Span { rows, .. }, Some(last)) if last.raster == rows.raster => {
                    last.rows.end = rows.rows.end
                }
                (What::Span { rows, .. }, _) => found.push(rows),
                (What::Segment { inner, .. }, _) => {
                    self.locate_into(&Extent { depth: extent.depth + 1, range: inner }, found)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn each_step(&mut self, extent: &Extent, visit: &mut dyn FnMut(&What)) -> Result<()> {
        let mut offset = extent.range.start;
        while offset < extent.range.end {
            let (_, step) =
                self.step_at(extent.depth, offset)?.ok_or_else(|| self.groups.missing())?;
            visit(&step.what);
            offset = step.range.end;
        }
        Ok(())
    }
}

/// An extent as a scanner reads it.
struct Hollow<'a, R> {
    original: &'a mut Original<R>,
    extent: &'a Extent,
    position: u64,
}

impl<R: Read + Seek> Read for Hollow<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.original.read_as(Mode::Hollow, self.extent, self.position, out);
        len.map_err(io::Error::other).inspect(|&len| self.position += len as u64)
    }
}

impl<R: Read + Seek> imgz_layout::Hollow for Hollow<'_, R> {
    fn exact(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        self.original.bytes(&self.extent.part(range)).map_err(io::Error::other)
    }
}

impl<R> Seek for Hollow<'_, R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Start(position) = target else {
            return Err(io::ErrorKind::Unsupported.into());
        };
        self.position = position;
        Ok(position)
    }
}
