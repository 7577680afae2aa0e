//! The pixel types that both libraries have.

use image::ColorType;
use imgz::SampleType;

/// Each with its channels and sample type.
pub const COLOURS: [(ColorType, usize, SampleType); 10] = [
    (ColorType::L8, 1, SampleType::U8),
    (ColorType::La8, 2, SampleType::U8),
    (ColorType::Rgb8, 3, SampleType::U8),
    (ColorType::Rgba8, 4, SampleType::U8),
    (ColorType::L16, 1, SampleType::U16),
    (ColorType::La16, 2, SampleType::U16),
    (ColorType::Rgb16, 3, SampleType::U16),
    (ColorType::Rgba16, 4, SampleType::U16),
    (ColorType::Rgb32F, 3, SampleType::F32),
    (ColorType::Rgba32F, 4, SampleType::F32),
];
