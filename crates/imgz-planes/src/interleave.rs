//! Moves 8- and 16-bit samples between pixels and planes, in loops that compile to vector code.

/// The number that these bytes spell, lowest first.
#[inline(always)]
pub fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

#[inline(always)]
fn widen<const SIZE: usize>(sample: [u8; SIZE]) -> u16 {
    u16::from_le_bytes([sample[0], if SIZE > 1 { sample[SIZE - 1] } else { 0 }])
}

#[inline(always)]
fn narrow<const SIZE: usize>(sample: u16) -> [u8; SIZE] {
    std::array::from_fn(|byte| sample.to_le_bytes()[byte])
}

/// Deals the samples out to `channels` planes that follow one another.
#[inline(always)]
pub fn deal<const SIZE: usize>(bytes: &[u8], channels: usize, planes: &mut [u16]) {
    let samples = bytes.as_chunks::<SIZE>().0;
    let len = samples.len() / channels;
    match channels {
        1 => planes.iter_mut().zip(samples).for_each(|(to, &from)| *to = widen(from)),
        3 => {
            let (r, rest) = planes.split_at_mut(len);
            let (g, b) = rest.split_at_mut(len);
            for (((r, g), b), pixel) in r.iter_mut().zip(g).zip(b).zip(samples.as_chunks::<3>().0) {
                (*r, *g, *b) = (widen(pixel[0]), widen(pixel[1]), widen(pixel[2]));
            }
        }
        4 => {
            let (rg, ba) = planes.split_at_mut(2 * len);
            let ((r, g), (b, a)) = (rg.split_at_mut(len), ba.split_at_mut(len));
            let planes = r.iter_mut().zip(g).zip(b.iter_mut().zip(a));
            for (((r, g), (b, a)), pixel) in planes.zip(samples.as_chunks::<4>().0) {
                (*r, *g) = (widen(pixel[0]), widen(pixel[1]));
                (*b, *a) = (widen(pixel[2]), widen(pixel[3]));
            }
        }
        _ => {
            for (channel, plane) in planes.chunks_exact_mut(len).enumerate() {
                for (to, pixel) in plane.iter_mut().zip(samples.chunks_exact(channels)) {
                    *to = widen(pixel[channel]);
                }
            }
        }
    }
}

/// The inverse of [`deal`], from one plane for each channel.
#[inline(always)]
pub fn gather<const SIZE: usize>(planes: &[&[u16]], bytes: &mut [u8]) {
    let samples = bytes.as_chunks_mut::<SIZE>().0;
    match *planes {
        [plane] => samples.iter_mut().zip(plane).for_each(|(to, &from)| *to = narrow(from)),
        [r, g, b] => {
            for (pixel, ((&r, &g), &b)) in
                samples.as_chunks_mut().0.iter_mut().zip(r.iter().zip(g).zip(b))
            {
                *pixel = [narrow(r), narrow(g), narrow(b)];
            }
        }
        [r, g, b, a] => {
            let planes = r.iter().zip(g).zip(b.iter().zip(a));
            for (pixel, ((&r, &g), (&b, &a))) in samples.as_chunks_mut().0.iter_mut().zip(planes) {
                *pixel = [narrow(r), narrow(g), narrow(b), narrow(a)];
            }
        }
        _ => {
            for (channel, plane) in planes.iter().enumerate() {
                for (pixel, &from) in samples.chunks_exact_mut(planes.len()).zip(*plane) {
                    pixel[channel] = narrow(from);
                }
            }
        }
    }
}
