//! Copies samples between two geometries of one shape.

use crate::geometry::Geometry;

pub(crate) fn copy(from: &[u8], source: &Geometry, to: &mut [u8], target: &Geometry) {
    match source.shape.sample_type().size() {
        1 => copy_sized::<1>(from, source, to, target),
        2 => copy_sized::<2>(from, source, to, target),
        4 => copy_sized::<4>(from, source, to, target),
        _ => copy_sized::<8>(from, source, to, target),
    }
}

fn copy_sized<const N: usize>(from: &[u8], source: &Geometry, to: &mut [u8], target: &Geometry) {
    let shape = source.shape;
    let swap = N > 1 && source.order != target.order;
    let dense = source.is_dense(2) && target.is_dense(2);
    let len = shape.row_len();
    for frame in 0..shape.frames() {
        for y in 0..shape.height() {
            let (read, write) = (source.position(0, y, frame), target.position(0, y, frame));
            if dense {
                let row = &mut to[write..write + len];
                row.copy_from_slice(&from[read..read + len]);
                if swap {
                    row.as_chunks_mut::<N>().0.iter_mut().for_each(|sample| sample.reverse());
                }
                continue;
            }
            for channel in 0..shape.channels() as isize {
                let mut read = read.wrapping_add_signed(channel * source.strides.channel);
                let mut write = write.wrapping_add_signed(channel * target.strides.channel);
                for _ in 0..shape.width() {
                    let sample = &mut to[write..write + N];
                    sample.copy_from_slice(&from[read..read + N]);
                    if swap {
                        sample.reverse();
                    }
                    read = read.wrapping_add_signed(source.strides.pixel);
                    write = write.wrapping_add_signed(target.strides.pixel);
                }
            }
        }
    }
}
