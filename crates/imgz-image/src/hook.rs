use std::sync::Once;

use image::hooks::{self, GenericReader};
use image::{ImageDecoder, ImageResult};

use crate::ImgzDecoder;

/// Teaches `image::open`, `load_from_memory` and `ImageReader` the suffix `.imgz` and the first bytes
/// of a stream. Returns `false`, and changes nothing, if the suffix already has a decoder.
///
/// With the feature `files`, a compressed PNG, GIF, BMP, PNM or TIFF is restored in memory and read
/// by `image`'s own decoder, if that is enabled. Its palette, bit depth and profile then apply.
/// Anything else is read by an [`ImgzDecoder`].
pub fn register() -> bool {
    // No caller may return while another is between the two hooks.
    static ONCE: Once = Once::new();
    let mut is_new = false;
    ONCE.call_once(|| {
        is_new = hooks::register_decoding_hook("imgz".into(), Box::new(open));
        if is_new {
            hooks::register_format_detection_hook("imgz".into(), &imgz::MAGIC, None);
        }
    });
    is_new
}

fn open<'a>(input: GenericReader<'a>) -> ImageResult<Box<dyn ImageDecoder + 'a>> {
    #[cfg(feature = "files")]
    let mut input = input;
    #[cfg(feature = "files")]
    if let Some(decoder) = original(&mut input)? {
        return Ok(decoder);
    }
    Ok(Box::new(ImgzDecoder::new(input)?))
}

#[cfg(feature = "files")]
fn original(input: &mut GenericReader<'_>) -> ImageResult<Option<Box<dyn ImageDecoder>>> {
    use std::io::{Cursor, Seek, SeekFrom};

    use image::{ImageFormat, ImageReader};

    use crate::errors::convert;

    let start = input.stream_position()?;
    let reports = imgz::list(&mut *input).map_err(convert)?;
    input.seek(SeekFrom::Start(start))?;
    let format = reports.first().and_then(|report| ImageFormat::from_extension(report.format()));
    let Some(format) = format.filter(ImageFormat::reading_enabled) else { return Ok(None) };
    // A hook is not told the caller's limits, so the file is held to `image`'s default.
    let most = image::Limits::default().max_alloc.unwrap_or(u64::MAX);
    let limits = imgz::Limits::default().with_output_bytes(most);
    let mut file = Vec::new();
    imgz::decompress(input, &mut file, &imgz::DecodeOptions::default().with_limits(limits))
        .map_err(convert)?;
    Ok(Some(Box::new(ImageReader::with_format(Cursor::new(file), format).into_decoder()?)))
}
