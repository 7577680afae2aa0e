//! imgz's failures as `image`'s.

use image::ImageError;
use image::error::{
    DecodingError, ImageFormatHint, LimitError, LimitErrorKind, ParameterError, ParameterErrorKind,
    UnsupportedError, UnsupportedErrorKind,
};
use imgz::ErrorKind;

fn format() -> ImageFormatHint {
    ImageFormatHint::Name("imgz".into())
}

pub fn unsupported(kind: UnsupportedErrorKind) -> ImageError {
    ImageError::Unsupported(UnsupportedError::from_format_and_kind(format(), kind))
}

pub fn convert(error: impl Into<imgz::Error>) -> ImageError {
    let error = error.into();
    match error.kind() {
        ErrorKind::Io => ImageError::IoError(error.into()),
        ErrorKind::Limit => {
            ImageError::Limits(LimitError::from_kind(LimitErrorKind::InsufficientMemory))
        }
        ErrorKind::Unsupported => {
            unsupported(UnsupportedErrorKind::GenericFeature(error.to_string()))
        }
        ErrorKind::InvalidInput => ImageError::Parameter(ParameterError::from_kind(
            ParameterErrorKind::Generic(error.to_string()),
        )),
        _ => ImageError::Decoding(DecodingError::new(format(), error)),
    }
}
