//! Samples that a form leaves out, such as NaN and fill values: a mask, and a list of them.

use imgz_raster::{SampleType, Shape};

use crate::tile::{Part, retyped};

/// The parts for a tile's holes. `mask` has a byte for each sample, which is 1 for a hole. Without
/// a hole there are none.
pub fn parts(shape: Shape, samples: &[u8], mask: Vec<u8>) -> Vec<Part> {
    let (size, mut values) = (shape.sample_type().size(), Vec::new());
    for_each_run(&mask, |run| values.extend_from_slice(&samples[run.start * size..run.end * size]));
    if values.get(size..).is_some_and(|others| values.starts_with(others)) {
        values.truncate(size);
    }
    let list = Shape::new(values.len() / size, 1, 1, shape.sample_type()).ok();
    let Some((list, shape)) = list.zip(retyped(shape, SampleType::U8)) else { return Vec::new() };
    vec![Part { shape, samples: mask }, Part { shape: list, samples: values }]
}

/// The mask among the parts for holes. It is empty if there are no parts.
pub fn mask(parts: &[Part], shape: Shape) -> Option<&[u8]> {
    match parts {
        [] => Some(&[]),
        [mask, list] if list.shape.sample_type() == shape.sample_type() => {
            mask.of_shape(retyped(shape, SampleType::U8)?)
        }
        _ => None,
    }
}

/// Puts the listed samples into the holes. The list starts again whenever it ends.
pub fn fill(parts: &[Part], shape: Shape, samples: &mut [u8]) -> Option<()> {
    let (size, mut next) = (shape.sample_type().size(), 0);
    for_each_run(mask(parts, shape)?, |run| {
        let list = &parts[1].samples;
        for byte in &mut samples[run.start * size..run.end * size] {
            *byte = list[next];
            next = if next + 1 == list.len() { 0 } else { next + 1 };
        }
    });
    Some(())
}

/// Gives each hole the value of the pixel before it, or else of the first that is no hole.
pub fn smooth_over<T: Copy>(values: &mut [T], mask: &[u8], channels: usize) {
    let Some(first) = mask.iter().position(|&flag| flag == 0) else { return };
    for_each_run(mask, |run| {
        run.for_each(|at| values[at] = values[at.checked_sub(channels).unwrap_or(first)]);
    });
}

fn for_each_run(mask: &[u8], mut visit: impl FnMut(std::ops::Range<usize>)) {
    let mut at = 0;
    while at < mask.len() {
        if mask[at..].first_chunk() == Some(&[0; 32]) {
            at += 32;
            continue;
        }
        at += mask[at..].iter().take_while(|&&flag| flag == 0).count();
        let len = mask[at..].iter().take_while(|&&flag| flag != 0).count();
        visit(at..at + len);
        at += len;
    }
}
