//! Resizes pictures.

use std::f64::consts::PI;

use fast_image_resize::images::{Image, ImageRef};
use fast_image_resize::{FilterType, PixelType, ResizeAlg, ResizeOptions, Resizer};

use crate::colour::from_rgba;
use crate::{Error, Rect};

/// How to resize.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// Take the nearest pixel, which makes no new colours.
    Nearest,
    /// Take the mean of the pixels that are covered.
    Box,
    /// Interpolate linearly.
    #[default]
    Bilinear,
    /// Catmull and Rom's cubic, which is sharp.
    CatmullRom,
    /// Mitchell and Netravali's cubic, which rings less.
    Mitchell,
    /// Lanczos's filter with two lobes.
    Lanczos2,
    /// Lanczos's filter with three lobes, the sharpest.
    Lanczos3,
}

impl Filter {
    fn algorithm(self) -> ResizeAlg {
        ResizeAlg::Convolution(match self {
            Self::Nearest => return ResizeAlg::Nearest,
            Self::Box => FilterType::Box,
            Self::Bilinear => FilterType::Bilinear,
            Self::CatmullRom => FilterType::CatmullRom,
            Self::Mitchell => FilterType::Mitchell,
            Self::Lanczos2 => {
                let filter = fast_image_resize::Filter::new("Lanczos2", lanczos2, 2.0);
                FilterType::Custom(filter.expect("the support is positive"))
            }
            Self::Lanczos3 => FilterType::Lanczos3,
        })
    }

    pub(super) fn resize(
        self,
        resizer: &mut Resizer,
        mut rgba: Vec<[u8; 4]>,
        old: Rect,
        new: Rect,
    ) -> Result<Vec<[u8; 4]>, Error> {
        // What lies under transparency must not bleed out.
        rgba.iter_mut().for_each(|pixel| *pixel = from_rgba(*pixel).to_le_bytes());
        let options =
            ResizeOptions::new().resize_alg(self.algorithm()).use_alpha(rgba.contains(&[0; 4]));
        let source = ImageRef::new(
            old.width.into(),
            old.height.into(),
            rgba.as_flattened(),
            PixelType::U8x4,
        )
        .map_err(|error| Error::invalid(error.to_string()))?;
        let mut target = Image::new(new.width.into(), new.height.into(), PixelType::U8x4);
        resizer
            .resize(&source, &mut target, &options)
            .map_err(|error| Error::invalid(error.to_string()))?;
        Ok(target.buffer().as_chunks().0.to_vec())
    }
}

fn lanczos2(x: f64) -> f64 {
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    if x.abs() < 2.0 { sinc(x) * sinc(x / 2.0) } else { 0.0 }
}
