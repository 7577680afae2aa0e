//! What was done with a file.

use std::fmt;
use std::ops::Range;

use imgz_container::Content;
use imgz_raster::Shape;
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::{Bound, Damage, Member};

/// What restoring a stream gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Promise {
    /// The source file, byte for byte.
    Identical,
    /// A file with the source's samples and metadata, but deflated afresh.
    Pixels,
    /// Bare samples: the stream was not made from a file.
    Samples,
    /// Samples within [`Report::bound`] of the source's, and any other bytes as they were.
    Bounded,
}

impl Promise {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Identical => "identical",
            Self::Pixels => "pixels",
            Self::Samples => "samples",
            Self::Bounded => "bounded",
        }
    }
}

/// Why a file went to the general coder and not to the image codecs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// It is in no format that imgz knows.
    UnknownFormat,
    /// It holds no image.
    NoImage,
    /// It breaks its format's rules, or ends early.
    Damaged,
    /// Its samples are JPEG, JPEG-LS, JPEG 2000, JPEG XL or video.
    JpegFamily,
    /// Its samples are compressed in another way that imgz does not undo.
    OtherCompression,
    /// Its samples are stored in a way that imgz does not take apart.
    UnusualSamples,
    /// It exceeds a limit on what is taken apart.
    OverLimit,
    /// Its samples were found, but the general coder's result is smaller.
    NotSmaller,
    /// It is encrypted.
    Encrypted,
}

impl Reason {
    pub(crate) fn of(stored: imgz_archive::Reason) -> Self {
        use imgz_archive::Reason as Stored;
        match stored {
            Stored::UnknownFormat => Self::UnknownFormat,
            Stored::NoImage => Self::NoImage,
            Stored::Damaged => Self::Damaged,
            Stored::JpegFamily => Self::JpegFamily,
            Stored::OtherCompression => Self::OtherCompression,
            Stored::UnusualSamples => Self::UnusualSamples,
            Stored::OverLimit => Self::OverLimit,
            Stored::NotSmaller => Self::NotSmaller,
            Stored::Encrypted => Self::Encrypted,
        }
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::UnknownFormat => ("unknown-format", "not a known image format"),
            Self::NoImage => ("no-image", "it holds no image"),
            Self::Damaged => ("damaged", "the file is damaged"),
            Self::JpegFamily => ("jpeg-family", "it holds JPEG-family data"),
            Self::OtherCompression => ("other-compression", "its compression cannot be undone"),
            Self::UnusualSamples => ("unusual-samples", "its samples are stored in an unusual way"),
            Self::OverLimit => ("over-limit", "it is too large or too deep to take apart"),
            Self::NotSmaller => ("not-smaller", "coding its samples gives more bytes"),
            Self::Encrypted => ("encrypted", "it is encrypted"),
        }
    }

    /// The name in reports.
    pub fn name(self) -> &'static str {
        self.words().0
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.words().1)
    }
}

/// Sizes, format and coding of a file. It holds none of the file's text or tags.
///
/// A report on several streams has their totals, and the format of the first.
#[derive(Debug, Clone)]
pub struct Report(pub(crate) imgz_archive::Report);

impl Report {
    /// The size of the source when compressing, and otherwise of the restored file.
    pub fn file_bytes(&self) -> u64 {
        self.0.file_len
    }

    /// The size of the stream.
    pub fn archive_bytes(&self) -> u64 {
        self.0.archive_len
    }

    /// The XXH3-64, with seed 0, of the bytes that restoring gives. Bare samples have none, and
    /// neither has a report on several streams or on a file with a bound.
    pub fn hash(&self) -> Option<u64> {
        self.0.hash.filter(|_| self.promise() != Promise::Bounded)
    }

    /// How far the samples may lie from the source's, if anything was lost.
    pub fn bound(&self) -> Option<Bound> {
        self.0.bound.map(Bound::of)
    }

    /// The file's format in lower case, such as `dicom`, or `unknown`.
    pub fn format(&self) -> &'static str {
        if self.0.content == Content::Rasters { "raw" } else { self.0.format.name() }
    }

    /// What restoring gives.
    pub fn promise(&self) -> Promise {
        match self.0.content {
            _ if self.0.bound.is_some() => Promise::Bounded,
            Content::Near => Promise::Bounded,
            Content::Rasters => Promise::Samples,
            Content::Pixels => Promise::Pixels,
            _ => Promise::Identical,
        }
    }

    /// Why the file was not coded as an image, if it was not.
    pub fn reason(&self) -> Option<Reason> {
        self.0.reason.map(Reason::of)
    }

    /// Why the rasters may lack some of the file's pages or frames. Restoring gives them all.
    pub fn passed_over(&self) -> Option<Reason> {
        self.0.passed_over.map(Reason::of)
    }

    /// The shape of each raster in the stream.
    pub fn shapes(&self) -> &[Shape] {
        &self.0.tally.shapes
    }

    /// The name of each codec that was used, and the number of tiles that it coded.
    pub fn codecs(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.0.tally.codecs.iter().map(|(&name, &tiles)| (name, tiles))
    }

    /// Each paper's method that was used, and the number of planes that it coded. What an automatic
    /// mode chose is given as parameters.
    pub fn methods(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.tally.methods.iter().map(|(method, &planes)| (method.as_str(), planes))
    }

    /// About how many bytes [`with_pixels_only`](crate::EncodeOptions::with_pixels_only) would
    /// have saved, if that is worth a mention. Only compressing knows it.
    pub fn pixels_saving(&self) -> Option<u64> {
        self.0.pixels_saving
    }

    /// What [`salvage`](crate::salvage) could not recover.
    pub fn damage(&self) -> impl ExactSizeIterator<Item = Damage> {
        self.0.tally.damage.iter().cloned().map(Damage)
    }

    /// The bytes of the file that [`salvage`](crate::salvage) could not restore, in order. The last
    /// range may reach beyond the output, and ends at `u64::MAX` if the file's length is lost too.
    pub fn lost(&self) -> &[Range<u64>] {
        &self.0.lost
    }

    /// The members of a tar or zip file that have any bytes in [`lost`](Self::lost). Their names
    /// lie at the archive's end, so one that is cut short gives none.
    pub fn lost_members(&self) -> impl ExactSizeIterator<Item = Member> {
        self.0.lost_members.iter().cloned().map(Member)
    }

    /// The report as a JSON object on one line: what `imgz --report` writes, less the file's name
    /// and status. Later versions may add members.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a report holds only numbers and names")
    }
}

/// The members are those of [`Report::to_json`]. The hash is 16 hexadecimal digits.
impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let shapes: Vec<_> = self.shapes().iter().map(Shape::to_string).collect();
        let is_general = self.0.content == Content::Bytes || self.reason().is_some();
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("file_bytes", &self.file_bytes())?;
        map.serialize_entry("archive_bytes", &self.archive_bytes())?;
        map.serialize_entry("hash", &self.hash().map(|hash| format!("{hash:016x}")))?;
        map.serialize_entry("format", self.format())?;
        map.serialize_entry("promise", self.promise().name())?;
        map.serialize_entry("max_error", &self.bound().and_then(Bound::max_error))?;
        map.serialize_entry("keep_bits", &self.bound().and_then(Bound::keep_bits))?;
        map.serialize_entry("coding", if is_general { "general" } else { "image" })?;
        map.serialize_entry("reason", &self.reason().map(Reason::name))?;
        map.serialize_entry("passed_over", &self.passed_over().map(Reason::name))?;
        map.serialize_entry("pixels_saving", &self.pixels_saving())?;
        map.serialize_entry("rasters", &shapes)?;
        map.serialize_entry("codecs", &self.0.tally.codecs)?;
        if !self.0.tally.methods.is_empty() {
            map.serialize_entry("methods", &self.0.tally.methods)?;
        }
        map.end()
    }
}
