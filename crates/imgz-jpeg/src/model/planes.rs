//! Turns a line of blocks into planes, each of which holds one frequency, and back.

use imgz_simd::vector::{i16x16, i16x32, prelude::*};
use imgz_simd::{Simd, Transposer, Words};

use super::math::{Floats, Ints, LANES};
use super::reach::{PLANES_IN, Reach};
use super::sheet::GROUP;
use crate::block::Block;

/// For each plane, a group's even blocks and then its odd ones.
#[derive(Clone)]
#[repr(align(64))]
pub struct Planes(pub [[i16; GROUP]; 64]);

/// The lane of a group's block.
pub fn lane_of(block: usize) -> usize {
    block % 2 * LANES + block / 2
}

fn block_of(lane: usize) -> usize {
    lane % LANES * 2 + lane / LANES
}

impl Planes {
    pub const ZERO: Self = Self([[0; GROUP]; 64]);

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, plane: usize, parity: usize) -> Floats<S> {
        let (low, high) =
            i16x16::from_slice(simd, &self.0[plane][LANES * parity..][..LANES]).widen();
        Floats::float_from(low.combine(high))
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, plane: usize, parity: usize, values: Floats<S>) {
        let (low, high) = Ints::truncate_from(values).split();
        low.narrow(high).store_slice(&mut self.0[plane][LANES * parity..][..LANES]);
    }

    /// Takes up to a group of blocks, and gives the diagonals that hold all but zeros.
    #[inline(always)]
    pub fn gather<S: Simd>(
        &mut self,
        simd: S,
        room: &mut Transposer<S>,
        blocks: &[Block],
    ) -> usize {
        let mut any = [i16x32::splat(simd, 0); 2];
        for block in blocks {
            any = [any[0] | block.half(simd, 0), any[1] | block.half(simd, 1)];
        }
        let zeros = any[0].simd_eq(0).to_bitmask() | any[1].simd_eq(0).to_bitmask() << 32;
        let reach = PLANES_IN.partition_point(|&planes| planes <= (!zeros | 1).ilog2() as usize);
        for half in 0..PLANES_IN[reach].div_ceil(32) {
            room.run(
                #[inline(always)]
                |lane| Words(blocks.get(block_of(lane)).unwrap_or(&Block::ZERO).half(simd, half)),
                #[inline(always)]
                |plane, words| words.0.store_slice(&mut self.0[32 * half + plane]),
            );
        }
        reach
    }

    /// The inverse of [`gather`](Self::gather).
    #[inline(always)]
    pub fn scatter<S: Simd>(
        &mut self,
        simd: S,
        room: &mut Transposer<S>,
        reach: &Reach,
        blocks: &mut [Block],
    ) {
        let planes = PLANES_IN[reach.diagonals];
        self.0[planes..planes.next_multiple_of(32)].fill([0; GROUP]);
        for half in 0..2 {
            if planes <= 32 * half {
                blocks.iter_mut().for_each(|block| block.0[32..].fill(0));
                break;
            }
            room.run(
                #[inline(always)]
                |plane| Words(i16x32::from_slice(simd, &self.0[32 * half + plane])),
                #[inline(always)]
                |lane, words| {
                    if let Some(block) = blocks.get_mut(block_of(lane)) {
                        words.0.store_slice(&mut block.0[32 * half..][..32]);
                    }
                },
            );
        }
        for stray in &reach.strays {
            // Only a damaged stream has strays outside the blocks.
            if let Some(block) = blocks.get_mut(block_of(stray.place % GROUP)) {
                block.0[stray.place / GROUP % 64] = stray.value;
            }
        }
    }
}
