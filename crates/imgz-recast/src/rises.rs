//! Smooth 32-bit integers whose range is too wide for a plane, as 16-bit differences from the left.
//!
//! Cutting off their low bits as noise would waste what prediction can tell of those.

use imgz_bits::{ByteReader, write_varint};
use imgz_raster::{SampleType, Shape};

use crate::number::{Number, number_at, numbers};
use crate::tile::{Part, Tile, probe, retyped};
use crate::{Form, Recast};

fn is_wide(shape: Shape) -> bool {
    matches!(shape.sample_type(), SampleType::I32 | SampleType::U32)
}

pub fn split(Tile { shape, samples }: Tile<'_>) -> Option<Recast> {
    (is_wide(shape) && shape.width() >= 32).then_some(())?;
    let (channels, first) = (shape.channels(), shape.channels() * i32::SIZE);
    let probed = probe(samples.len() / i32::SIZE, 256).map(|at| number_at::<i32>(samples, at));
    (probed.clone().max()?.abs_diff(probed.min()?) > 40_000).then_some(())?;

    let narrow = retyped(shape, SampleType::I16)?;
    let (mut rises, mut parameters) = (vec![0; narrow.byte_len()], Vec::new());
    let mut above = &vec![0; first][..];
    for (row, rises) in samples.chunks(shape.row_len()).zip(rises.chunks_mut(narrow.row_len())) {
        for (own, above) in numbers::<i32>(&row[..first]).zip(numbers::<i32>(above)) {
            let rise = own.wrapping_sub(above);
            write_varint(&mut parameters, ((rise << 1 ^ rise >> 31) as u32).into());
        }
        let (pairs, mut fits) = (numbers::<i32>(&row[first..]).zip(numbers::<i32>(row)), true);
        for (into, (own, left)) in rises[2 * channels..].chunks_exact_mut(2).zip(pairs) {
            let rise = own.wrapping_sub(left);
            fits &= i16::try_from(rise).is_ok();
            (rise as i16).write(into);
        }
        fits.then_some(())?;
        // The first pixel's place is not used, and costs least as a copy of the next.
        rises.copy_within(2 * channels..4 * channels, 0);
        above = row;
    }
    Some(Recast {
        form: Form::Rises,
        parameters,
        parts: vec![Part { shape: narrow, samples: rises }],
    })
}

pub fn join(
    mut parameters: ByteReader<'_>,
    parts: &[Part],
    shape: Shape,
    samples: &mut [u8],
) -> Option<()> {
    let ([part], true) = (parts, is_wide(shape)) else { return None };
    let rises = part.of_shape(retyped(shape, SampleType::I16)?)?.chunks(part.shape.row_len());
    let mut firsts = vec![0i32; shape.channels()];
    for (row, rises) in samples.chunks_mut(shape.row_len()).zip(rises) {
        for (channel, first) in firsts.iter_mut().enumerate() {
            let folded = u32::try_from(parameters.varint().ok()?).ok()?;
            *first = first.wrapping_add((folded >> 1) as i32 ^ -(folded as i32 & 1));
            let mut sum = first.wrapping_sub(number_at::<i16>(rises, channel).into());
            let (row, rises) = (row.as_chunks_mut().0, rises.as_chunks().0);
            for at in (channel..row.len()).step_by(shape.channels()) {
                sum = sum.wrapping_add(i16::from_le_bytes(rises[at]).into());
                row[at] = sum.to_le_bytes();
            }
        }
    }
    Some(())
}
