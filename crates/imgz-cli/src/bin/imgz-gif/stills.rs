//! PNG, APNG, JPEG and PNM files as the pictures of an animation.

use std::io::{BufRead, BufReader, Read, Seek};

use image::codecs::jpeg::JpegDecoder;
use image::codecs::png::PngDecoder;
use image::codecs::pnm::PnmDecoder;
use image::metadata::LoopCount;
use image::{AnimationDecoder, DynamicImage, ImageDecoder, ImageError, RgbaImage};
use imgz_gif::Limits;

use crate::failure::{Failure, Result};
use crate::files::{Kind, Source, Stream};

const PNG_CRC_BYTES: i64 = 4;

/// An image, and how long it shows, in milliseconds, if its file says so.
pub type Shot = (RgbaImage, Option<f64>);

fn unreadable(error: ImageError) -> Failure {
    format!("damaged image: {error}").into()
}

/// Gives `show` each image of a file or pipe, which may hold several in a row. Returns how often an
/// animated PNG repeats.
pub fn play(
    source: &Source,
    limits: Limits,
    show: &mut dyn FnMut(Shot) -> Result<()>,
) -> Result<Option<Option<u16>>> {
    let (mut start, mut count, mut loop_count, mut jpeg_size) = (0, 0, None, None);
    while start < source.bytes {
        let mut file = BufReader::new(source.open_at(start)?);
        let (kind, magic) = Kind::read(&mut file)?;
        file.seek_relative(-(magic.len() as i64))?;
        let len = match kind {
            Some(Kind::Png) => png_len(&mut file)?,
            Some(Kind::Jpeg) => jpeg_len(&mut file)?,
            Some(Kind::Pnm) => {
                show((still(PnmDecoder::new(&mut file).map_err(unreadable)?, limits)?, None))?;
                file.stream_position()? - start
            }
            _ if magic[0].is_ascii_whitespace() => {
                start += 1;
                continue;
            }
            // Programs leave bytes of their own after an image, but on a pipe they would be a lost frame.
            _ if source.is_pipe() => {
                return Err(format!("what follows frame #{} is not an image", count - 1).into());
            }
            _ => break,
        };
        let part = || Result::Ok(BufReader::new(source.part(start..start + len).open()?));
        match kind {
            Some(Kind::Png) => loop_count = play_png(part()?, limits, show)?.or(loop_count),
            Some(Kind::Jpeg) => {
                let decoder = JpegDecoder::new(part()?).map_err(unreadable)?;
                // What follows a photograph in its own file, in another size, is a preview or a depth map.
                if *jpeg_size.get_or_insert(decoder.dimensions()) != decoder.dimensions()
                    && !source.is_pipe()
                {
                    break;
                }
                show((still(decoder, limits)?, None))?;
            }
            _ => {}
        }
        (start, count) = (start + len, count + 1);
    }
    Ok(loop_count)
}

fn still(mut decoder: impl ImageDecoder, limits: Limits) -> Result<RgbaImage> {
    let (width, height) = decoder.dimensions();
    limits.check_size(width, height)?;
    let orientation = decoder.orientation().map_err(unreadable)?;
    let mut image = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
    image.apply_orientation(orientation);
    Ok(image.into_rgba8())
}

fn play_png(
    file: BufReader<Box<dyn Stream>>,
    limits: Limits,
    show: &mut dyn FnMut(Shot) -> Result<()>,
) -> Result<Option<Option<u16>>> {
    let decoder = PngDecoder::with_limits(file, image::Limits::default()).map_err(unreadable)?;
    if !decoder.is_apng().map_err(unreadable)? {
        return show((still(decoder, limits)?, None)).map(|()| None);
    }
    limits.check_size(decoder.dimensions().0, decoder.dimensions().1)?;
    let animation = decoder.apng().map_err(unreadable)?;
    // APNG counts the plays, and GIF the repeats.
    let repeats = match animation.loop_count() {
        LoopCount::Infinite => Some(0),
        LoopCount::Finite(plays) => {
            Some(u16::try_from(plays.get() - 1).unwrap_or(u16::MAX)).filter(|&repeats| repeats > 0)
        }
    };
    for frame in animation.into_frames() {
        let frame = frame.map_err(unreadable)?;
        let (numerator, denominator) = frame.delay().numer_denom_ms();
        show((frame.into_buffer(), Some(f64::from(numerator) / f64::from(denominator))))?;
    }
    Ok(Some(repeats))
}

/// The length of the PNG that starts here.
fn png_len(file: &mut (impl Read + Seek)) -> Result<u64> {
    let (mut head, mut len) = ([0; 8], 8);
    file.seek_relative(8)?;
    while !head.ends_with(b"IEND") {
        file.read_exact(&mut head).map_err(|_| "damaged PNG: it is cut short")?;
        let [size @ .., _, _, _, _] = head;
        let rest = i64::from(u32::from_be_bytes(size)) + PNG_CRC_BYTES;
        file.seek_relative(rest)?;
        len += 8 + rest as u64;
    }
    Ok(len)
}

/// The length of the JPEG that starts here, by the markers of ITU-T T.81, annex B.
fn jpeg_len(file: &mut (impl BufRead + Seek)) -> Result<u64> {
    let (start, mut bytes) = (file.stream_position()?, [0; 2]);
    let cut = |_| Failure::from("damaged JPEG: it is cut short");
    loop {
        file.skip_until(0xFF)?;
        file.read_exact(&mut bytes[..1]).map_err(cut)?;
        match bytes[0] {
            0xD9 => return Ok(file.stream_position()? - start),
            0xFF => file.seek_relative(-1)?,
            // A stuffed zero, and the markers without a length.
            0x00 | 0x01 | 0xD0..=0xD8 => {}
            _ => {
                file.read_exact(&mut bytes).map_err(cut)?;
                file.seek_relative(i64::from(u16::from_be_bytes(bytes).saturating_sub(2)))?;
            }
        }
    }
}
