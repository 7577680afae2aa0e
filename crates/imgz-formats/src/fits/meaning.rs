//! A FITS file's arrays as astropy gives them.

use imgz_layout::{Reason, Scan, Source};
use imgz_meaning::{Axis, Conversion, Described, Map, Picture, Role, Series, Value};
use imgz_raster::{ByteOrder, SampleType};

use super::{CARD, Header, sample_type, tiled};
use crate::text;

/// A card's value, from after its equals sign.
fn value(field: &str) -> Value {
    let field = field.trim_start();
    if let Some(quoted) = field.strip_prefix('\'') {
        // Within a string, a quote is written twice.
        let escaped = quoted.replace("''", "\0");
        return escaped.split('\'').next().unwrap_or_default().replace('\0', "'").trim_end().into();
    }
    match field.split('/').next().unwrap_or_default().trim() {
        "" => Value::Null,
        "T" => true.into(),
        "F" => false.into(),
        word => (word.parse::<i64>().map(Value::from).ok())
            .or_else(|| word.replace(['D', 'd'], "E").parse::<f64>().map(Value::from).ok())
            .unwrap_or_else(|| word.into()),
    }
}

/// The cards by keyword. Comments and history are lists of lines.
fn cards(source: &mut Source<'_>, range: std::ops::Range<u64>) -> Scan<Map<String, Value>> {
    let mut cards = Map::new();
    for card in source
        .bytes(range.start, range.end.min(source.size()) - range.start)?
        .chunks_exact(CARD as usize)
    {
        let (key, rest) = (text(&card[..8]), text(&card[8..]));
        let (key, field) = match (&key[..], rest.split_once('=')) {
            ("END", _) => break,
            ("COMMENT" | "HISTORY", _) => {
                let lines = cards.entry(key).or_insert(Value::Array(Vec::new()));
                lines.as_array_mut().into_iter().for_each(|lines| lines.push(rest.as_str().into()));
                continue;
            }
            ("HIERARCH", Some((name, field))) => (name.trim(), field),
            (key, Some(("", field))) => (key, field),
            _ => continue,
        };
        cards.entry(key).or_insert(value(field));
    }
    Ok(cards)
}

/// Integers with half their range as the offset change their signedness. Others with a scale, an
/// offset or a blank become floats.
fn scale(picture: &mut Picture, bitpix: i64, number: impl Fn(&str) -> Option<f64>) -> Scan<()> {
    use SampleType::{F32, F64, I8, U16, U32, U64};

    let (scale, offset) = (number("BSCALE").unwrap_or(1.0), number("BZERO").unwrap_or(0.0));
    let blank = number("BLANK").filter(|_| bitpix > 0);
    let half = 1u64 << (bitpix.unsigned_abs() - 1);
    let flipped =
        [(8, I8), (16, U16), (32, U32), (64, U64)].into_iter().find(|known| known.0 == bitpix);
    let is_widened = picture.stored.sample_type() != sample_type(bitpix)?;
    let (conversion, wanted) = match flipped {
        Some((_, flipped))
            if scale == 1.0 && offset == if bitpix == 8 { -128.0 } else { half as f64 } =>
        {
            (
                if is_widened {
                    Conversion::Scale { scale, offset, blank: None }
                } else {
                    Conversion::Flip(half)
                },
                flipped,
            )
        }
        _ if (scale, offset, blank) != (1.0, 0.0, None) => (
            Conversion::Scale { scale, offset, blank },
            if matches!(bitpix, 8 | 16 | -32) { F32 } else { F64 },
        ),
        _ if is_widened => (Conversion::Scale { scale, offset, blank }, sample_type(bitpix)?),
        _ => return Ok(()),
    };
    Ok(picture.convert(conversion, wanted, 1)?)
}

fn series(source: &mut Source<'_>, header: &Header, start: u64, offset: u64) -> Series {
    let (cards, prefix) =
        (cards(source, start..offset)?, if header.is_compressed { "Z" } else { "" });
    let number = |key: &str| cards.get(key)?.as_f64();
    let bitpix = number(&format!("{prefix}BITPIX")).ok_or(Reason::Damaged)? as i64;
    let (wanted, room) = (sample_type(bitpix)?, source.max_pieces());
    let mut picture = Picture::of_image(match header.is_compressed {
        true => tiled::image(source, &header.keywords, offset, &header.axes, room)?,
        false => header.image(offset..source.size())?,
    });
    if wanted.is_float() && !picture.stored.sample_type().is_float() {
        let tiles = tiled::quantised(source, &header.keywords, offset, &header.axes)?;
        picture.convert(Conversion::Quantised(tiles.into()), wanted, 1)?;
    } else {
        scale(&mut picture, bitpix, number)?;
    }
    if matches!(picture.conversion, Conversion::None) && !header.is_compressed {
        picture.dtype = picture.dtype.with_order(ByteOrder::Big);
    }

    let count = number(&format!("{prefix}NAXIS")).unwrap_or(2.0).min(999.0) as usize;
    let name = |axis: usize| String::from(["X", "Y", "Z"].get(axis - 1).copied().unwrap_or("Q"));
    let len = |axis| number(&format!("{prefix}NAXIS{axis}")).unwrap_or(1.0) as usize;
    picture.set_frame_axes(Axis::frames(&Vec::from_iter(
        (3..=count).rev().map(|axis| (name(axis), len(axis))),
    )));
    picture.axes.retain(|axis| axis.role != Role::Rows || count > 1);
    for axis in 1..=3 {
        let spacing = number(&format!("CDELT{axis}")).or(number(&format!("CD{axis}_{axis}")));
        picture.set_spacing(
            &name(axis),
            spacing,
            cards.get(&format!("CUNIT{axis}")).and_then(Value::as_str),
        );
    }
    picture.name = cards.get("EXTNAME").and_then(Value::as_str).map(String::from);
    picture.header = cards;
    Ok(vec![picture])
}

/// Describes each header and data unit that has data. A table keeps its number, but is not read.
pub fn describe(source: &mut Source<'_>) -> Described {
    let (mut found, mut offset) = (Vec::new(), 0);
    while (offset == 0 || source.bytes(offset, 8) == Ok(b"XTENSION"))
        && found.len() < source.max_pieces()
    {
        let start = offset;
        let header = match Header::read(source, &mut offset) {
            Ok(header) => header,
            Err(reason) => {
                found.push(Err(reason.into()));
                break;
            }
        };
        if header.has_random_groups || header.is_table && !header.is_compressed {
            found.push(Err("it is a table".into()));
        } else if header.data_len() > 0 {
            found.push(series(source, &header, start, offset));
        }
        offset = header.end(offset);
    }
    Ok(found)
}
