//! What a scanner finds in a file.

use imgz_engine::{Bound, EncodeSettings, Error, Result};
use imgz_layout::{Image, Layout, Members, Packing, Reason, Scan, Source, Span, arrange};
use imgz_raster::{ByteOrder, Shape};

use crate::Format;
use crate::format::Scanner;
use crate::members::Listing;

/// A stream up to this size is read to its end before it is scanned, so its size is known.
const LOOK_AHEAD_BYTES: usize = 4 << 20;
/// The formats whose scanners read only forwards, and need no size.
const STREAMING: [Format; 7] = [
    Format::UNKNOWN,
    Format::JPEG,
    Format::TAR,
    Format::GZIP,
    Format::NIFTI,
    Format::NPY,
    Format::MRC,
];

pub(super) struct Plan {
    pub format: Format,
    pub contents: Scan<Contents>,
}

pub(super) enum Contents {
    Images(Layout),
    Members(Box<dyn Members>),
    Gzip,
}

impl Plan {
    /// Scans a file of any format.
    pub fn of(source: &mut Source<'_>) -> Result<Self> {
        source.look_ahead(LOOK_AHEAD_BYTES)?;
        let format = Format::of(source);
        if !STREAMING.contains(&format) {
            source.measure()?;
        }
        let contents = match format.scanner() {
            Scanner::Images(_) => format.images(source).map(Contents::Images),
            Scanner::Members(open) => open(source).map(Contents::Members),
            Scanner::Gzip => Ok(Contents::Gzip),
            Scanner::None if format == Format::JPEG => Err(Reason::JpegFamily),
            Scanner::None => Err(Reason::UnknownFormat),
        };
        source.check()?;
        Ok(Self { format, contents })
    }

    /// The same, unless the caller says that the file is bare samples.
    pub fn of_file(source: &mut Source<'_>, raw: Option<(Shape, ByteOrder)>) -> Result<Self> {
        let Some((shape, order)) = raw else { return Self::of(source) };
        source.measure()?;
        let (needed, len) = (shape.byte_len(), source.size());
        if needed as u64 != len {
            return Err(Error::invalid(format_args!(
                "{shape} takes {needed} bytes, but the file has {len}"
            )));
        }
        Ok(Self::of_image(Format::RAW, Image::packed(shape, 0..len, Packing::Whole(order)), len))
    }

    /// A file of `len` bytes that is known to hold this image.
    pub fn of_image(format: Format, image: Scan<Image>, len: u64) -> Self {
        Self { format, contents: arrange(vec![image], len).map(Contents::Images) }
    }

    /// The bound that is asked for. In other formats than these, changed samples could contradict
    /// their header or no longer fit their place.
    pub fn bound(&self, settings: &EncodeSettings) -> Result<Option<Bound>> {
        if settings.loss.is_none() {
            return Ok(None);
        }
        let this = match self.refusal() {
            _ if ![Format::NPY, Format::PNM, Format::RAW].contains(&self.format) => {
                format!("its format is {}", self.format.name())
            }
            Some(_) => "its samples cannot be found".into(),
            None if !self.is_plain_samples() => "it is PNM in plain text".into(),
            None => {
                return self
                    .images()
                    .iter()
                    .try_fold(None, |_, image| settings.bound_for(image.shape));
            }
        };
        Err(Error::invalid(format_args!(
            "an error bound is only for NPY, binary PNM, PFM and raw samples, and {this}"
        )))
    }

    /// Why the scanner found nothing, if so.
    pub fn refusal(&self) -> Option<Reason> {
        self.contents.as_ref().err().copied()
    }

    fn images(&self) -> &[Image] {
        if let Ok(Contents::Images(layout)) = &self.contents { &layout.images } else { &[] }
    }

    /// Plain samples never grow by more than their records' heads. Recoded ones may.
    pub fn may_grow(&self) -> bool {
        self.images().iter().flat_map(|image| &image.spans).any(Span::is_coded)
    }

    pub fn is_plain_samples(&self) -> bool {
        !self.images().is_empty() && !self.may_grow()
    }

    /// The list of its members, none of which is looked into.
    pub fn listing(self, source: &mut Source<'_>) -> Result<Listing> {
        let mut listing = Listing::default();
        if let Ok(Contents::Members(mut members)) = self.contents {
            while let Ok(Some((member, _))) = members.next(source) {
                listing.push(&member)?;
            }
        }
        source.check()?;
        Ok(listing)
    }
}
