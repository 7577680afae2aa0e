//! Makes the built-in weights. Not covered by the stability promise.
//!
//! Again and again, the model codes a stretch of some picture and learns as it always does. Then
//! the starting weights move a little towards where it ended. That is Nichol, Achiam and Schulman's
//! Reptile, and it gives a start from which the model adapts quickly.

use crate::block::Block;
use crate::directory::Slice;
use crate::error::Error;
use crate::model::{Design, Encoder, Scratch, Start};
use crate::source::{Input, Rows, Source};
use crate::syntax::Picture;

/// The blocks of a stretch.
const STRETCH: usize = 6000;

/// Each picture with its blocks.
#[derive(Default)]
struct Pictures(Vec<(Picture, Vec<Block>)>);

impl Rows<'_> for Pictures {
    fn row(&mut self, picture: &Picture, slice: &Slice, blocks: &[Block]) -> Result<(), Error> {
        if slice.rows.end == 1 {
            self.0.push((picture.clone(), Vec::new()));
        }
        self.0.last_mut().expect("a first row came before").1.extend_from_slice(blocks);
        Ok(())
    }

    fn end_slice(&mut self, _: &Slice) -> Result<(), Error> {
        Ok(())
    }
}

/// The file of weights for a level, after this many stretches of these JPEG files.
pub fn train(jpegs: &[&[u8]], level: u8, stretches: usize) -> Result<Vec<u8>, Error> {
    let (input, mut pictures) = (Input::new(&[], jpegs)?, Pictures::default());
    let mut source = Source::new(&input, usize::MAX);
    while !source.is_spent() {
        source.read_part(&mut pictures)?;
    }
    // Larger pictures count for more, but not in proportion.
    let turns = |blocks: &[Block]| (blocks.len() / 1000).isqrt();
    let turns: Vec<_> = pictures.0.iter().flat_map(|own| vec![own; turns(&own.1)]).collect();
    if turns.is_empty() {
        return Err(Error::Unsupported("too few blocks to learn from"));
    }
    let mut seed = 1u64;
    let mut below = |bound: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as usize % bound
    };
    let design = Design { rest: 0, ..Design::new(level, 0) };
    let (mut start, mut scratch) = (Start::plain(design.size), Scratch::default());
    for stretch in 0..stretches {
        let (picture, blocks) = turns[below(turns.len())];
        let rows = blocks.chunks(picture.blocks_in_row);
        let count = (STRETCH / picture.blocks_in_row).max(6).min(rows.len());
        let mut encoder = Encoder::new(design, &start, &mut scratch);
        for (row, blocks) in
            rows.clone().skip(below(rows.len() - count + 1)).take(count).enumerate()
        {
            encoder.row(picture, row == 0, blocks)?;
        }
        encoder.finish();
        let left = 1.0 - stretch as f32 / stretches as f32;
        let (pace, mut learnt) = (left * left + 0.01, scratch.learnt(&start));
        for (weight, learnt) in start.stored().zip(learnt.stored()) {
            *weight += (*learnt - *weight) * pace.min(1.0);
        }
    }
    let high_half = |weight: &mut f32| (((weight.to_bits() + 0x8000) >> 16) as u16).to_le_bytes();
    Ok(start.stored().flat_map(high_half).collect())
}
