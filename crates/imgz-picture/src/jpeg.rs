//! Pixels from JPEG streams. They differ from another decoder's by its rounding.

use std::io::{Read, Seek};

use imgz_archive::Reason;
use imgz_engine::{Result, within};
use imgz_jobs::check_available;
use imgz_meaning::{JpegBlocks, Unreadable, rgb_of};
use imgz_raster::{Region, SampleType, Shape, View, ViewMut};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::pages::overlap;
use crate::{Pictures, unreadable};

/// The packed pixels of a stream, in a block of this shape. The last strip of a page may be shorter.
fn decode(stream: &[u8], block: Shape, is_rgb: bool) -> std::result::Result<Vec<u8>, Unreadable> {
    let options = DecoderOptions::default()
        .set_max_width(block.width())
        .set_max_height(block.height())
        .set_strict_mode(false);
    let failed = |error| {
        Unreadable(format!(
            "its JPEG data does not decode ({})",
            ToString::to_string(&error).trim()
        ))
    };
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(stream), options);
    decoder.decode_headers().map_err(failed)?;
    let (input, is_jfif) =
        (decoder.input_colorspace().ok_or(Reason::Damaged)?, stream.get(6..10) == Some(b"JFIF"));
    let converts = input == ColorSpace::YCbCr && (is_jfif || !is_rgb);
    decoder.set_options(options.jpeg_set_out_colorspace(if converts {
        ColorSpace::RGB
    } else {
        input
    }));
    let mut pixels = decoder.decode().map_err(failed)?;
    if decoder.output_dimensions().map(|(width, _)| width) != Some(block.width())
        || input.num_components() != block.channels()
    {
        return Err(Reason::Damaged.into());
    } else if input == ColorSpace::YCCK {
        for [luma, blue, red, _] in pixels.as_chunks_mut().0 {
            [*luma, *blue, *red] =
                rgb_of([*luma, *blue, *red].map(f32::from), 255.0).map(|part| !(part as u8));
        }
    }
    Ok(pixels)
}

impl<R: Read + Seek> Pictures<R> {
    /// Fills `out` with a region of a frame that is `width` wide.
    pub(crate) fn read_jpeg(
        &mut self,
        blocks: &JpegBlocks,
        width: usize,
        region: Region,
        mut out: ViewMut<'_>,
    ) -> Result<()> {
        let block =
            Shape::new(blocks.size[0], blocks.size[1], out.shape().channels(), SampleType::U8)?;
        let (across, damaged) =
            (width.div_ceil(block.width()), || unreadable("a page", Reason::Damaged));
        let rows =
            region.y() / block.height()..(region.y() + region.height()).div_ceil(block.height());
        for number in rows.start * across..rows.end * across {
            let place = Region::new(
                number % across * block.width(),
                number / across * block.height(),
                block.width(),
                block.height(),
            );
            let Some(part) = overlap(region, place) else { continue };
            let pieces = blocks.streams.get(number).ok_or_else(damaged)?;
            let pixels =
                self.cached(pieces.first().ok_or_else(damaged)?, block.byte_len(), |pictures| {
                    // A progressive stream's coefficients take two bytes each.
                    pictures.settings.check_memory(block.byte_len().saturating_mul(3))?;
                    check_available(3 * block.byte_len())?;
                    let mut stream = Vec::new();
                    for piece in pieces {
                        stream.extend(pictures.file.bytes(&mut pictures.original, piece.clone())?);
                    }
                    if let Some(tables) = blocks.tables.clone() {
                        // The tables, without their end marker, take the place of the start marker.
                        let tables = pictures.file.bytes(&mut pictures.original, tables)?;
                        stream.splice(
                            ..stream.len().min(2),
                            tables.strip_suffix(&[0xff, 0xd9]).unwrap_or(&tables).iter().copied(),
                        );
                    }
                    decode(&stream, block, blocks.is_rgb).map_err(|why| unreadable("a page", why))
                })?;
            let held = Shape::new(
                block.width(),
                pixels.len() / block.row_len(),
                block.channels(),
                SampleType::U8,
            );
            let source = held
                .and_then(|held| View::packed(&pixels, held)?.crop(part))
                .map_err(|_| damaged())?;
            out.crop(within(place, region))?.copy_from(source)?;
        }
        Ok(())
    }
}
