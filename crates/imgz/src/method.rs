//! The papers' codecs, by name.

use std::fmt;
use std::str::FromStr;

use imgz_engine::EncodeSettings;
use imgz_select::Choice;

use crate::{DecodeOptions, EncodeOptions, Error, Result};

/// A paper's codec with its parameters, parsed from text. [`Method::help`] lists them all.
///
/// ```
/// use imgz::{DecodeOptions, EncodeOptions, SampleType, Shape, View};
///
/// let samples: Vec<u16> = (0..4096).collect();
/// let view = View::new(&samples, Shape::new(64, 64, 1, SampleType::U16)?)?;
/// let options = EncodeOptions::default().with_method("cooper:lzw=block4".parse()?);
/// let stream = imgz::encode(view, &options)?;
/// assert_eq!(imgz::decode(&stream, &DecodeOptions::default())?.to_vec::<u16>()?, samples);
///
/// let coarse = imgz::decode(&stream, &DecodeOptions::default().with_preview(true))?;
/// assert_eq!(coarse.to_vec::<u16>()?[15..17], [8, 24]);
/// # Ok::<(), imgz::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Method(imgz_classic::Method);

impl Method {
    /// Every method, with its defaults.
    pub fn all() -> impl Iterator<Item = Self> {
        imgz_classic::Method::all().map(Self)
    }

    /// A description of every method and parameter, for people.
    pub fn help() -> String {
        imgz_classic::Method::help()
    }

    pub(crate) fn apply(self, settings: EncodeSettings) -> EncodeSettings {
        let choice = Choice::method(self.0);
        EncodeSettings { choice, is_named: true, fallback: false, ..settings }
    }
}

/// The error of a wrong name or value lists the right ones.
impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self).map_err(|cause| Error(imgz_engine::Error::invalid(cause)))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl EncodeOptions {
    /// Codes samples with this method instead of a level's codecs, and with no fallback: the
    /// stream may be longer than [`max_encoded_len`](crate::max_encoded_len). A frame of up to
    /// 4096 by 4096 pixels is one tile.
    pub fn with_method(mut self, method: Method) -> Self {
        self.method = Some(method);
        self
    }
}

impl DecodeOptions {
    /// Decodes only the first part of samples that the method `cooper` stored in two: the top
    /// eight bits in use. Other rasters come out whole, and restoring a file is not affected.
    pub fn with_preview(mut self, preview: bool) -> Self {
        self.settings.preview = preview;
        self
    }
}
