//! How values show.

use std::sync::Arc;

/// What the first channels are.
#[derive(Debug, Clone, Default, PartialEq)]
#[allow(missing_docs)]
pub enum Colour {
    #[default]
    Grey,
    /// Grey in which zero is white.
    Negative,
    Rgb,
    YCbCr,
    /// Inks, where zero is none.
    Cmyk,
    /// Indices into colours of 16-bit red, green, blue and alpha.
    Palette(Arc<[[u16; 4]]>),
    /// A model that is not converted, by its number in TIFF.
    Other(u16),
}

/// Whether the channel after the colour is opacity.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Alpha {
    #[default]
    None,
    Straight,
    Premultiplied,
}

/// All that it takes to show a picture's values.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Look {
    /// What the first channels are.
    pub colour: Colour,
    /// What the next is. Any others mean nothing to a viewer.
    pub alpha: Alpha,
    /// The value of full intensity, if that is not the type's largest.
    pub white: Option<u32>,
    /// The colour that is transparent.
    pub key: Option<[u16; 3]>,
    /// Whether the values are meant for a screen as they are, so that a viewer does not stretch them.
    pub is_for_screens: bool,
    /// The largest value of a negative that is not scaled, if that is not the type's.
    pub black: Option<u32>,
    /// The rescaled values that a viewer shows as black and white.
    pub window: Option<(f64, f64)>,
    /// The ICC profile.
    pub profile: Option<Arc<[u8]>>,
    /// A PNG's own chunks about colour, by type.
    pub png_chunks: Vec<([u8; 4], Vec<u8>)>,
    /// How a viewer turns it, from 2 to 8 as in Exif.
    pub orientation: Option<u16>,
}

impl Colour {
    /// The number of channels that it takes.
    pub fn channels(&self) -> usize {
        match self {
            Self::Grey | Self::Negative | Self::Palette(_) | Self::Other(_) => 1,
            Self::Rgb | Self::YCbCr => 3,
            Self::Cmyk => 4,
        }
    }

    /// A palette of 8-bit entries.
    pub fn palette(colours: impl IntoIterator<Item = [u8; 4]>) -> Self {
        Self::Palette(
            colours.into_iter().map(|colour| colour.map(|part| u16::from(part) * 257)).collect(),
        )
    }

    /// Its name in descriptions.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Grey => "grey",
            Self::Negative => "white-is-zero",
            Self::Rgb => "rgb",
            Self::YCbCr => "ycbcr",
            Self::Cmyk => "cmyk",
            Self::Palette(_) => "palette",
            Self::Other(_) => "other",
        }
    }
}

impl Look {
    /// What channels are taken for when nothing says: grey or RGB, each perhaps with alpha.
    pub fn of_channels(channels: usize) -> Self {
        Self {
            colour: if matches!(channels, 3 | 4) { Colour::Rgb } else { Colour::Grey },
            alpha: if matches!(channels, 2 | 4) { Alpha::Straight } else { Alpha::None },
            ..Self::default()
        }
    }
}
