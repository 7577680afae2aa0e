//! Opens and saves `.imgz` images through the [`image`] crate.
//!
//! After [`register`], `image::open("photo.imgz")` works. `image` has no hook for saving, so pass an
//! [`ImgzEncoder`] to `write_with_encoder`.
//!
//! ```
//! use image::{Rgb, RgbImage};
//!
//! let picture = RgbImage::from_fn(64, 48, |x, y| Rgb([x as u8, y as u8, 7]));
//! let mut stream = Vec::new();
//! picture.write_with_encoder(imgz_image::ImgzEncoder::new(&mut stream))?;
//!
//! imgz_image::register();
//! assert_eq!(image::load_from_memory(&stream)?.into_rgb8(), picture);
//! # Ok::<(), image::ImageError>(())
//! ```

mod colour;
mod decoder;
mod encoder;
mod errors;
mod hook;

pub use decoder::ImgzDecoder;
pub use encoder::ImgzEncoder;
pub use hook::register;
