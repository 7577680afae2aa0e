//! Tiles within a bound: rounded and coded without loss, or refined if that is smaller.

use imgz_bounded::{Loss, Rounded, refine, round};
use imgz_raster::Shape;

use crate::trials::TINY_BYTES;
use crate::{Choice, Codec, TileCoder, TileError, corrupt};

/// Refining is tried where rounding leaves fewer tenths of a bit for each sample than this.
fn worth_refining(level: u8) -> usize {
    match level {
        ..=1 => 0,
        2..=3 => 12,
        _ => 50,
    }
}

impl TileCoder {
    /// Like [`encode`](Self::encode), and gives the samples that the payload decodes to as well.
    pub fn encode_within(
        &mut self,
        choice: &Choice,
        loss: &Loss,
        shape: Shape,
        samples: &[u8],
        out: &mut Vec<u8>,
    ) -> (Codec, Vec<u8>) {
        let (start, Rounded { samples: rounded, grid }) = (out.len(), round(loss, shape, samples));
        let grid = grid.filter(|_| samples.len() > TINY_BYTES / 16 && !choice.named.is_some());
        let recast = grid.and_then(|grid| grid.split(shape, &rounded));
        recast.iter().for_each(|recast| self.encode_recast(choice.level, recast, out));
        let mut codec = Codec::Recast;
        if recast.is_none() || out.len() - start >= samples.len() {
            out.truncate(start);
            codec = self.encode(choice, shape, &rounded, out);
        }

        let (end, count) = (out.len(), samples.len() / shape.sample_type().size());
        if (end - start).saturating_mul(80) < count.saturating_mul(worth_refining(choice.level))
            && let Some(refined) = refine::encode(loss, shape, samples)
        {
            self.encode_parts(choice.level, &[&refined.parameters], &refined.parts, out);
            if out.len() - end < end - start {
                out.drain(start..end);
                return (Codec::Refined, refined.samples);
            }
            out.truncate(end);
        }
        (codec, rounded)
    }

    pub(crate) fn decode_refined(
        &mut self,
        payload: &[u8],
        shape: Shape,
        samples: &mut [u8],
    ) -> Result<(), TileError> {
        let (parameters, parts) = self.decode_parts(payload, shape)?;
        refine::decode(parameters, &parts, shape, samples).map_err(corrupt)
    }
}
