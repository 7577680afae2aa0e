//! PBM, PGM and PPM in both forms, PAM and PFM. A file may hold several images in a row.

use imgz_array::Dtype;
use imgz_layout::{Coding, Image, Packing, Part, Piece, Reason, Scan, Source};
use imgz_meaning::{Conversion, Described, Page, Picture};
use imgz_raster::{ByteOrder, Orientation, SampleType};

use crate::{Found, collect, shape};

const MAX_HEADER_BYTES: u64 = 64 << 10;

/// As C's `isspace`, which counts the vertical tab.
fn is_space(byte: u8) -> bool {
    matches!(byte, b'\t'..=b'\r' | b' ')
}

/// Whether the file starts like one of these formats.
pub fn matches(head: &[u8]) -> bool {
    matches!(head, [b'P', b'1'..=b'7' | b'F' | b'f', next, ..] if is_space(*next) || *next == b'#')
}

/// Finds the images.
pub fn scan(source: &mut Source<'_>) -> Found {
    collect(source, |source, found| each_image(source, &mut |image, _| found.push(Ok(image))))
}

/// A header's kind and greatest value.
type Form = (u8, u64);

fn each_image(source: &mut Source<'_>, take: &mut dyn FnMut(Image, Form) -> Scan<()>) -> Scan<()> {
    let (mut offset, size) = (0, source.size());
    while source.bytes(offset, 3).is_ok_and(matches) {
        // Nearly every header is short, and a file of many images is then read only once.
        let mut attempt =
            |len: u64| image(source.bytes(offset, len.min(size - offset))?, offset, size);
        let (image, form) = attempt(256).or_else(|_| attempt(MAX_HEADER_BYTES))?;
        offset = image.range().end;
        take(image, form)?;
        while source.bytes(offset, 1).is_ok_and(|byte| is_space(byte[0])) {
            offset += 1;
        }
    }
    Ok(())
}

/// Describes the images. Alike neighbours are the frames of one series.
pub fn describe(source: &mut Source<'_>) -> Described {
    let (mut pictures, mut room) = (Vec::<(Picture, Form)>::new(), source.max_pieces());
    let ended = each_image(source, &mut |image, form| {
        room = room.checked_sub(1).ok_or(Reason::OverLimit)?;
        match pictures.last_mut() {
            Some((last, last_form)) if (last.stored, *last_form) == (image.shape, form) => {
                last.pages.push(Page::of(image))
            }
            _ => pictures.push((Picture::of_image(image), form)),
        }
        Ok(())
    });
    let series = pictures.into_iter().map(|(Picture { stored, pages, .. }, (kind, max))| {
        let mut picture = Picture::new(stored.with_frames(pages.len())?, pages);
        if matches!(kind, b'1' | b'4') {
            (picture.dtype, picture.conversion) = (Dtype::BOOLEAN, Conversion::Flip(1));
        }
        if !stored.sample_type().is_float() {
            (picture.look.white, picture.look.is_for_screens) = (Some(max as u32), true);
            picture.header.insert("maxval".into(), max.into());
        }
        Ok(vec![picture])
    });
    Ok(series.chain(ended.err().map(|reason| Err(reason.into()))).collect())
}

struct Words<'a>(&'a [u8]);

impl<'a> Words<'a> {
    fn skip(&mut self, is_skipped: impl Fn(u8) -> bool) {
        self.0 = &self.0[self.0.iter().take_while(|&&byte| is_skipped(byte)).count()..];
    }

    /// The next word. Something must follow it, or it might be cut short.
    fn next(&mut self) -> Scan<&'a str> {
        loop {
            self.skip(is_space);
            let is_comment = self.0.first() == Some(&b'#');
            let ends = |&byte: &u8| {
                if is_comment {
                    byte == b'\n' || byte == b'\r'
                } else {
                    byte == b'#' || is_space(byte)
                }
            };
            let (word, rest) =
                self.0.split_at(self.0.iter().position(ends).ok_or(Reason::Damaged)?);
            self.0 = rest;
            if !is_comment {
                return str::from_utf8(word).map_err(|_| Reason::Damaged);
            }
        }
    }

    fn number(&mut self) -> Scan<u64> {
        self.next()?.parse().map_err(|_| Reason::Damaged)
    }
}

fn image(header: &[u8], offset: u64, file_len: u64) -> Scan<(Image, Form)> {
    let (kind, mut words) = (header[1], Words(&header[2..]));
    let channels = if matches!(kind, b'3' | b'6' | b'F') { 3 } else { 1 };
    let (mut size, mut max, mut order) = ([0, 0, channels, 1], 1, ByteOrder::Big);
    if kind == b'7' {
        loop {
            match words.next()? {
                "WIDTH" => size[0] = words.number()?,
                "HEIGHT" => size[1] = words.number()?,
                "DEPTH" => size[2] = words.number()?,
                "MAXVAL" => max = words.number()?,
                "TUPLTYPE" => words.skip(|byte| byte != b'\n'),
                "ENDHDR" => break,
                _ => {}
            }
        }
    } else {
        (size[0], size[1]) = (words.number()?, words.number()?);
        match kind {
            b'1' | b'4' => {}
            b'F' | b'f' => {
                order = if words.next()?.starts_with('-') { ByteOrder::Little } else { order }
            }
            _ => max = words.number()?,
        }
    }
    // One white space character ends the header, and a comment may come before it.
    let comment = if words.0.starts_with(b"#") {
        words.0.iter().position(|byte| b"\n\r".contains(byte))
    } else {
        Some(0)
    };
    let room = offset + (header.len() - words.0.len() + comment.ok_or(Reason::Damaged)? + 1) as u64
        ..file_len;
    let sample_type = match (kind, max) {
        (b'F' | b'f', _) => SampleType::F32,
        (_, 1..=255) => SampleType::U8,
        (_, 256..=65535) => SampleType::U16,
        _ => return Err(Reason::Damaged),
    };
    let (shape, whole) = (shape(size, sample_type)?, Packing::Whole(order));
    let image = match kind {
        b'1'..=b'3' => {
            let coding =
                Coding::Decimal { size: if kind == b'1' { 0 } else { sample_type.size() } };
            Ok(Image::single(
                shape,
                Part::coded(room, vec![coding], vec![Piece::rows(shape, shape.height(), whole)]),
            ))
        }
        b'4' => {
            Image::strided(shape, room, Piece::rows(shape, 1, Packing::Bits(1, order)).aligned(1))
        }
        b'F' | b'f' => {
            Ok(Image { orientation: Orientation::BottomUp, ..Image::packed(shape, room, whole)? })
        }
        _ => Image::packed(shape, room, whole),
    };
    Ok((image?, (kind, max)))
}
