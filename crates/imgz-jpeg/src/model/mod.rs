//! The model of the coefficients.
//!
//! A line of blocks is coded one frequency at a time, its even blocks first and then its odd ones.
//! No block of such a pass depends on another, so sixteen go through each step together. Weighted
//! sums of what is known give each coefficient a mean and a size, and those give its distribution.

mod ans;
mod coder;
mod curve;
mod design;
mod guide;
mod line;
mod math;
mod pass;
mod planes;
mod reach;
mod sheet;
mod taps;
mod weights;

use imgz_bits::{ByteReader, WordReader, WordWriter, write_varint};
use imgz_entropy::binary;
use imgz_simd::{Simd, Transposer, dispatch};

use self::coder::Coder;
pub use self::design::{Design, Size};
use self::line::{Shared, Track};
use self::planes::Planes;
use self::reach::Reach;
use self::sheet::{Area, Buffer, GROUP};
pub use self::weights::Start;
use crate::block::Block;
use crate::error::Error;
use crate::syntax::Picture;

/// The most that a thread's [`Scratch`] takes for a picture of this many blocks.
pub fn scratch_bytes(blocks: usize) -> usize {
    // No line has more than 2^13 blocks, nor a picture more than four components.
    let columns = blocks.min(4 << 13) + 16 * GROUP;
    let steps = blocks.saturating_mul(4).min(ans::RUN_STEPS + 8 * columns);
    columns * (4 * sheet::ROWS + 4 * size_of::<Block>()) + steps * 160 + (1 << 20)
}

/// What a thread keeps from part to part.
#[derive(Default)]
pub struct Scratch {
    state: State,
    writer: ans::Writer,
    reader: ans::Reader,
    decisions: Vec<u8>,
    numbers: Vec<u8>,
}

/// The model's state, which is the same in both directions.
#[derive(Default)]
struct State {
    buffer: Buffer,
    shared: Shared,
    /// The tracks are kept for as long as pictures have the same layout.
    layout: Option<(Size, Vec<Area>)>,
    tracks: Vec<Track>,
}

impl State {
    fn begin_part(&mut self, start: &Start) {
        self.shared.weights.clone_from(&start.weights);
        (self.shared.lines, self.shared.reach_models) = Default::default();
    }

    fn begin_slice(&mut self, size: Size, picture: &Picture) -> Result<(), Error> {
        let (areas, len) = Area::lay_out(&picture.components);
        self.buffer.clear(len)?;
        if self.layout.as_ref().is_none_or(|layout| (layout.0, &layout.1) != (size, &areas)) {
            let track = |index| Track::new(Start::built_in(size), &areas, index);
            self.tracks = (0..areas.len()).map(track).collect();
            self.layout = Some((size, areas));
        }
        self.tracks.iter_mut().for_each(|track| track.begin(&mut self.buffer.sheet()));
        Ok(())
    }

    /// Codes a line of a component, from its blocks or into them.
    fn line(&mut self, design: Design, coder: &mut Coder<'_, '_>, line: Line<'_>) {
        dispatch!(imgz_simd::level(), simd => self.line_at(simd, design, coder, line));
    }

    #[inline(always)]
    fn line_at<S: Simd>(
        &mut self,
        simd: S,
        design: Design,
        coder: &mut Coder<'_, '_>,
        line: Line<'_>,
    ) {
        let (shared, mut room) = (&mut self.shared, Transposer::new(simd));
        let groups = (line.from.len() + line.into.len()).div_ceil(GROUP);
        shared.planes.resize(shared.planes.len().max(groups), Planes::ZERO);
        shared.reaches.resize(shared.planes.len(), Reach::default());
        for (group, blocks) in line.from.chunks(GROUP).enumerate() {
            let planes = &mut shared.planes[group];
            let diagonals = planes.gather(simd, &mut room, blocks);
            shared.reaches[group].choose(simd, planes, diagonals, design.size.rarity());
        }
        let sheet = &mut self.buffer.sheet();
        self.tracks[line.component].code(simd, (design, coder), sheet, shared, line.quantiser);
        for (group, blocks) in line.into.chunks_mut(GROUP).enumerate() {
            shared.planes[group].scatter(simd, &mut room, &shared.reaches[group], blocks);
        }
    }
}

/// A line's blocks. One of the two slices is empty.
struct Line<'a> {
    component: usize,
    quantiser: &'a [u16; 64],
    from: &'a [Block],
    into: &'a mut [Block],
}

/// A row's lines in the order of their lower edges, as components and ranges of blocks.
fn lines(picture: &Picture) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
    // Every number of lines divides twelve.
    (1..=12usize).flat_map(|twelfths| {
        let components = picture.components.iter().enumerate();
        components.filter(move |(_, own)| (twelfths * own.down).is_multiple_of(12)).map(
            move |(index, own)| {
                let start = own.first + (twelfths * own.down / 12 - 1) * own.columns;
                (index, start..start + own.columns)
            },
        )
    })
}

/// Codes the rows of one part.
pub struct Encoder<'m> {
    design: Design,
    state: &'m mut State,
    writer: &'m mut ans::Writer,
    decisions: binary::Encoder<'m>,
    numbers: WordWriter<'m>,
    runs: Vec<u8>,
}

impl<'m> Encoder<'m> {
    pub fn new(design: Design, start: &Start, scratch: &'m mut Scratch) -> Self {
        let Scratch { state, writer, decisions, numbers, .. } = scratch;
        state.begin_part(start);
        writer.tokens.clear();
        decisions.clear();
        numbers.clear();
        let (decisions, numbers) = (binary::Encoder::new(decisions), WordWriter::new(numbers));
        Self { design, state, writer, decisions, numbers, runs: Vec::new() }
    }

    pub fn row(
        &mut self,
        picture: &Picture,
        is_first: bool,
        blocks: &[Block],
    ) -> Result<(), Error> {
        if is_first {
            self.state.begin_slice(self.design.size, picture)?;
        }
        for (component, range) in lines(picture) {
            let quantiser = &picture.components[component].steps;
            let line = Line { component, quantiser, from: &blocks[range], into: &mut [] };
            let coder = &mut Coder::Encode(self.writer, &mut self.decisions, &mut self.numbers);
            self.state.line(self.design, coder, line);
            if self.writer.tokens.len() >= ans::RUN_STEPS {
                self.writer.end_run(self.design.ways, &mut self.runs);
            }
        }
        Ok(())
    }

    /// Gives the runs, which [`Scratch::part`] makes a part of.
    pub fn finish(mut self) -> Vec<u8> {
        if !self.writer.tokens.is_empty() {
            self.writer.end_run(self.design.ways, &mut self.runs);
        }
        self.decisions.finish();
        self.numbers.finish();
        self.runs
    }
}

impl Scratch {
    /// The part that an [`Encoder`] has finished with these runs.
    pub fn part(&self, runs: &[u8]) -> Vec<u8> {
        let mut part =
            Vec::with_capacity(20 + self.decisions.len() + self.numbers.len() + runs.len());
        for stream in [&self.decisions, &self.numbers] {
            write_varint(&mut part, stream.len() as u64);
            part.extend_from_slice(stream);
        }
        part.extend_from_slice(runs);
        part
    }

    /// The weights as the last part left them.
    #[cfg(feature = "unstable-training")]
    pub fn learnt(&self, start: &Start) -> Start {
        Start { weights: self.state.shared.weights.clone(), taps: start.taps.clone() }
    }
}

/// Restores the rows of one part.
pub struct Decoder<'a, 'm> {
    design: Design,
    state: &'m mut State,
    reader: &'m mut ans::Reader,
    decisions: binary::Decoder<'a>,
    numbers: WordReader<'a>,
    runs: ByteReader<'a>,
}

impl<'a, 'm> Decoder<'a, 'm> {
    pub fn new(design: Design, part: &'a [u8], scratch: &'m mut Scratch) -> Result<Self, Error> {
        let (Scratch { state, reader, .. }, mut runs) = (scratch, ByteReader::new(part));
        let decisions = binary::Decoder::new(runs.sized_bytes()?);
        let numbers = WordReader::new(runs.sized_bytes()?);
        state.begin_part(Start::built_in(design.size));
        reader.steps = 0;
        Ok(Self { design, state, reader, decisions, numbers, runs })
    }

    pub fn row(
        &mut self,
        picture: &Picture,
        is_first: bool,
        blocks: &mut [Block],
    ) -> Result<(), Error> {
        if is_first {
            self.state.begin_slice(self.design.size, picture)?;
        }
        for (component, range) in lines(picture) {
            if self.reader.steps == 0 {
                self.reader.begin_run(self.design.ways, &mut self.runs)?;
            }
            let quantiser = &picture.components[component].steps;
            let line = Line { component, quantiser, from: &[], into: &mut blocks[range] };
            let coder = &mut Coder::Decode(self.reader, &mut self.decisions, &mut self.numbers);
            self.state.line(self.design, coder, line);
            if self.reader.steps >= ans::RUN_STEPS || self.reader.is_overrun() {
                self.reader.end_run()?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), Error> {
        if self.reader.steps > 0 {
            self.reader.end_run()?;
        }
        self.decisions.finish()?;
        (self.numbers.finish()?.is_empty() && self.runs.rest().is_empty())
            .then_some(())
            .ok_or(Error::Damaged)
    }
}
