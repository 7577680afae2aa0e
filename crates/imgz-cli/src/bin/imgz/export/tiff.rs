//! A TIFF writer for any sample type and number of channels, which neither seeks nor holds a frame.
//!
//! The samples come first, one uncompressed strip for each frame, and then all the directories.

use std::io::{self, Write};

use imgz::Shape;

const SHORT: u16 = 3;
const LONG: u16 = 4;
const LONG8: u16 = 16;

pub fn can_hold(shape: Shape) -> bool {
    shape.channels() <= u16::MAX.into() && u32::try_from(shape.width().max(shape.height())).is_ok()
}

fn samples_len(shapes: &[Shape]) -> u64 {
    shapes.iter().map(|shape| shape.byte_len() as u64).sum()
}

/// The size of an offset: 8 makes it a BigTIFF.
fn word(shapes: &[Shape]) -> usize {
    let directories = shapes
        .iter()
        .map(|shape| (shape.frames() as u64).saturating_mul(256 + 6 * shape.channels() as u64));
    if directories.fold(samples_len(shapes) + 16, u64::saturating_add) > u32::MAX.into() {
        8
    } else {
        4
    }
}

pub fn write_header(shapes: &[Shape], out: &mut dyn Write) -> io::Result<()> {
    let word = word(shapes);
    out.write_all(if word == 8 { b"II+\0\x08\0\0\0" } else { b"II*\0" })?;
    out.write_all(
        &(2 * word as u64 + samples_len(shapes).next_multiple_of(2)).to_le_bytes()[..word],
    )
}

pub fn write_directories(shapes: &[Shape], out: &mut dyn Write) -> io::Result<()> {
    let (word, len) = (word(shapes), samples_len(shapes));
    out.write_all(&[0][..len as usize % 2])?;
    let (mut strip, mut position) = (2 * word as u64, 2 * word as u64 + len.next_multiple_of(2));
    let mut frames =
        shapes.iter().flat_map(|&shape| std::iter::repeat_n(shape, shape.frames())).peekable();
    while let Some(shape) = frames.next() {
        let bytes = directory(shape, strip, position, word, frames.peek().is_some());
        out.write_all(&bytes)?;
        strip += (shape.row_len() * shape.height()) as u64;
        position += bytes.len() as u64;
    }
    Ok(())
}

/// One frame's directory and the values that do not fit in it, for writing at `position`.
fn directory(shape: Shape, strip: u64, position: u64, word: usize, has_next: bool) -> Vec<u8> {
    let (sample_type, channels) = (shape.sample_type(), shape.channels());
    let format = if sample_type.is_float() { 3 } else { 1 + u64::from(sample_type.is_signed()) };
    let is_rgb = matches!(channels, 3 | 4);
    let extra = channels - if is_rgb { 3 } else { 1 };
    let offset = if word == 8 { LONG8 } else { LONG };
    // Each field's tag, type, count, and the one value that it repeats.
    let fields = [
        (256u16, LONG, 1, shape.width() as u64),
        (257, LONG, 1, shape.height() as u64),
        (258, SHORT, channels, 8 * sample_type.size() as u64),
        (259, SHORT, 1, 1),
        (262, SHORT, 1, if is_rgb { 2 } else { 1 }),
        (273, offset, 1, strip),
        (277, SHORT, 1, channels as u64),
        (278, LONG, 1, shape.height() as u64),
        (279, offset, 1, (shape.row_len() * shape.height()) as u64),
        (338, SHORT, extra, if extra == 1 { 2 } else { 0 }),
        (339, SHORT, channels, format),
    ];
    let fields: Vec<_> = fields.into_iter().filter(|field| field.2 > 0).collect();
    let mut bytes = (fields.len() as u64).to_le_bytes()[..if word == 8 { 8 } else { 2 }].to_vec();
    let (end, mut values) =
        (position + (bytes.len() + fields.len() * (4 + 2 * word) + word) as u64, Vec::new());
    for (tag, kind, count, value) in fields {
        bytes.extend([tag.to_le_bytes(), kind.to_le_bytes()].as_flattened());
        bytes.extend(&(count as u64).to_le_bytes()[..word]);
        let mut data = value.to_le_bytes()[..if kind == SHORT {
            2
        } else if kind == LONG {
            4
        } else {
            8
        }]
            .repeat(count);
        if data.len() > word {
            let place = end + values.len() as u64;
            values.append(&mut data);
            data.extend(place.to_le_bytes());
        }
        data.resize(word, 0);
        bytes.extend(data);
    }
    bytes.extend(&(u64::from(has_next) * (end + values.len() as u64)).to_le_bytes()[..word]);
    [bytes, values].concat()
}
