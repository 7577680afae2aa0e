//! TIFF: the values, with the channels' roles.
//!
//! The `tiff` crate's writer takes only a few layouts, and needs to seek. Here the samples come
//! first, one uncompressed strip for each frame, and then all the directories.

use std::io::{Read, Seek, Write};

use imgz_array::Dtype;
use imgz_engine::Result;
use imgz_meaning::{Alpha, Colour, Role, json};
use imgz_picture::Pictures;

use crate::{Rows, refusal};

/// The numbers of the fields' types.
const ASCII: u16 = 2;
const SHORT: u16 = 3;
const LONG: u16 = 4;
const UNDEFINED: u16 = 7;
const LONG8: u16 = 16;

/// A tag, a type, the number of values, and their bytes.
type Field = (u16, u16, usize, Vec<u8>);

fn numbers(tag: u16, kind: u16, values: impl IntoIterator<Item = u64>) -> Field {
    let size = match kind {
        SHORT => 2,
        LONG => 4,
        _ => 8,
    };
    let bytes = Vec::from_iter(
        values.into_iter().flat_map(|value| value.to_le_bytes().into_iter().take(size)),
    );
    (tag, kind, bytes.len() / size, bytes)
}

/// Whether the rows are written as single bits.
fn is_bilevel(rows: &Rows<'_>) -> bool {
    rows.is_values() && rows.picture.dtype == Dtype::BOOLEAN
}

fn frame_len(rows: &Rows<'_>) -> u64 {
    let row_len =
        if is_bilevel(rows) { rows.shape.row_len().div_ceil(8) } else { rows.shape.row_len() };
    (row_len * rows.shape.height()) as u64
}

/// What tifffile reads a whole picture's axes from, if its pages alone do not tell them.
fn description(rows: &Rows<'_>) -> Option<Field> {
    let axes = &rows.picture.axes;
    let order = |role| match role {
        Role::Frames(stride) => usize::MAX - 3 - stride,
        Role::Rows => usize::MAX - 2,
        Role::Columns => usize::MAX - 1,
        Role::Channels => usize::MAX,
    };
    let is_in_order =
        axes.iter().filter(|axis| axis.len > 1).is_sorted_by_key(|axis| order(axis.role));
    let letters = String::from_iter(
        axes.iter().map(|axis| if axis.name.len() == 1 { &axis.name } else { "Q" }),
    );
    let text = json!({"shape": Vec::from_iter(axes.iter().map(|axis| axis.len)), "axes": letters})
        .to_string()
        + "\0";
    (rows.is_values() && rows.shape == rows.picture.raster && is_in_order && axes.len() > 2)
        .then(|| (270, ASCII, text.len(), text.into()))
}

/// The fields that all frames share.
fn fields(rows: &Rows<'_>) -> Vec<Field> {
    let (shape, look, sample_type) = (rows.shape, &rows.look, rows.shape.sample_type());
    let parts = if rows.is_values() { rows.picture.dtype.parts() } else { 1 };
    let (channels, bits) = (
        shape.channels() / parts,
        if is_bilevel(rows) { 1 } else { 8 * parts * sample_type.size() },
    );
    let format = if sample_type.is_float() {
        3 * parts as u64
    } else {
        1 + u64::from(sample_type.is_signed())
    };
    let (photometric, colours) = match &look.colour {
        _ if parts == 2 => (1, 1),
        Colour::Negative => (0, 1),
        Colour::Rgb => (2, 3),
        Colour::Palette(colours) if !colours.is_empty() && bits <= 16 => (3, 1),
        Colour::Cmyk => (5, 4),
        Colour::YCbCr => (6, 3),
        &Colour::Other(model @ 8..=10) => (model.into(), channels.min(3)),
        _ => (1, 1),
    };
    let alpha = match look.alpha {
        Alpha::Premultiplied if parts == 1 => 1,
        Alpha::Straight if parts == 1 => 2,
        _ => 0,
    };
    let each = |value: u64| std::iter::repeat_n(value, channels);
    let mut fields = vec![
        numbers(256, LONG, [shape.width() as u64]),
        numbers(257, LONG, [shape.height() as u64]),
        numbers(258, SHORT, each(bits as u64)),
        numbers(259, SHORT, [1]),
        numbers(262, SHORT, [photometric]),
        numbers(274, SHORT, look.orientation.map(u64::from)),
        numbers(277, SHORT, [channels as u64]),
        numbers(278, LONG, [shape.height() as u64]),
        numbers(
            281,
            SHORT,
            look.white
                .or(look.black)
                .filter(|_| bits <= 16)
                .into_iter()
                .flat_map(|white| each(white.into())),
        ),
        numbers(338, SHORT, [alpha].into_iter().chain(each(0)).take(channels - colours)),
        numbers(339, SHORT, each(format)),
        numbers(530, SHORT, [1, 1].into_iter().filter(|_| photometric == 6)),
    ];
    if let (Colour::Palette(colours), 3) = (&look.colour, photometric) {
        let table = |part: usize| {
            (0..1usize << bits)
                .map(move |index| colours.get(index).map_or(0, |colour| colour[part].into()))
        };
        fields.push(numbers(320, SHORT, (0..3).flat_map(table)));
    }
    fields.extend(
        look.profile.iter().map(|profile| (34675, UNDEFINED, profile.len(), profile.to_vec())),
    );
    fields.retain(|field| field.2 > 0);
    fields
}

/// A directory and the values that do not fit in it, for writing at `position`.
fn directory(mut fields: Vec<Field>, position: u64, word: usize, has_next: bool) -> Vec<u8> {
    fields.sort_by_key(|field| field.0);
    let mut bytes = (fields.len() as u64).to_le_bytes()[..if word == 8 { 8 } else { 2 }].to_vec();
    let (end, mut values) =
        (position + (bytes.len() + fields.len() * (4 + 2 * word) + word) as u64, Vec::new());
    for (tag, kind, count, mut data) in fields {
        bytes.extend([tag.to_le_bytes(), kind.to_le_bytes()].as_flattened());
        bytes.extend(&(count as u64).to_le_bytes()[..word]);
        if data.len() > word {
            let place = end + values.len() as u64;
            values.append(&mut data);
            values.resize(values.len().next_multiple_of(2), 0);
            data.extend(place.to_le_bytes());
        }
        data.resize(word, 0);
        bytes.extend(data);
    }
    bytes.extend(&(u64::from(has_next) * (end + values.len() as u64)).to_le_bytes()[..word]);
    [bytes, values].concat()
}

fn write_bits(samples: &[u8], row_len: usize, out: &mut dyn Write) -> std::io::Result<()> {
    let byte = |bits: &[u8]| {
        bits.iter().enumerate().fold(0, |byte, (at, &bit)| byte | u8::from(bit != 0) << (7 - at))
    };
    out.write_all(&Vec::from_iter(samples.chunks(row_len).flat_map(|row| row.chunks(8).map(byte))))
}

pub fn write(
    pictures: &mut Pictures<impl Read + Seek>,
    parts: &mut [Rows<'_>],
    out: &mut dyn Write,
) -> Result<()> {
    for rows in parts.iter_mut() {
        let is_keyed = matches!(&rows.look.colour, Colour::Palette(colours) if colours.iter().any(|colour| colour[3] < u16::MAX));
        if is_keyed || rows.look.key.is_some() {
            // TIFF has no transparent colours, only a channel of alpha.
            rows.show("tif", false)?;
        }
        let shape = rows.shape;
        if shape.channels() > u16::MAX.into()
            || u32::try_from(shape.width().max(shape.height())).is_err()
        {
            return Err(refusal("tif", shape, ".npy"));
        }
    }
    let total = |len: &dyn Fn(&Rows<'_>) -> u64| {
        parts
            .iter()
            .map(|rows| len(rows).saturating_mul(rows.shape.frames() as u64))
            .fold(0, u64::saturating_add)
    };
    let samples_len = total(&frame_len);
    let directories_len = total(&|rows| directory(fields(rows), 0, 8, true).len() as u64 + 1024);
    let (word, offset_kind) = if samples_len.saturating_add(directories_len) > u32::MAX.into() {
        (8, LONG8)
    } else {
        (4, LONG)
    };
    let (mut strip, mut position) =
        (2 * word as u64, 2 * word as u64 + samples_len.next_multiple_of(2));
    out.write_all(if word == 8 { b"II+\0\x08\0\0\0" } else { b"II*\0" })?;
    out.write_all(&position.to_le_bytes()[..word])?;
    for rows in parts.iter() {
        rows.each(pictures, |samples| {
            Ok(if is_bilevel(rows) {
                write_bits(samples, rows.shape.row_len(), out)
            } else {
                out.write_all(samples)
            }?)
        })?;
    }
    out.write_all(&[0][..samples_len as usize % 2])?;

    let (mut frames_left, mut description) =
        (total(&|_| 1), description(&parts[0]).filter(|_| parts.len() == 1));
    for rows in parts.iter() {
        let shared = fields(rows);
        for _ in 0..rows.shape.frames() {
            frames_left -= 1;
            let places =
                [numbers(273, offset_kind, [strip]), numbers(279, offset_kind, [frame_len(rows)])];
            let bytes = directory(
                shared.iter().cloned().chain(places).chain(description.take()).collect(),
                position,
                word,
                frames_left > 0,
            );
            out.write_all(&bytes)?;
            strip += frame_len(rows);
            position += bytes.len() as u64;
        }
    }
    Ok(())
}
