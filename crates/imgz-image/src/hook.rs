use std::sync::Once;

use image::hooks::{self, GenericReader};
use image::{ImageDecoder, ImageResult};

use crate::ImgzDecoder;

/// Teaches `image::open`, `load_from_memory` and `ImageReader` the suffix `.imgz` and the first bytes
/// of a stream. Returns `false`, and changes nothing, if the suffix already has a decoder.
///
/// Each archive is read by an [`ImgzDecoder`].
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
    Ok(Box::new(ImgzDecoder::new(input)?))
}
