//! The table of file formats and their scanners.

use imgz_formats::{bmp, fits, gif, nifti, npy, png, pnm, tiff};
use imgz_layout::{Image, Layout, Reason, Scan, Source, arrange};

/// What kind of file a stream holds. The numbers are stored, and only inform.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Format(pub(crate) u8);

const NAMES: [&str; 11] =
    ["unknown", "raw", "pnm", "tiff", "png", "gif", "bmp", "fits", "npy", "nifti", "dicom"];

type Scanner = fn(&mut Source<'_>) -> Vec<Scan<Image>>;

impl Format {
    pub(crate) const UNKNOWN: Self = Self(0);
    pub(crate) const RAW: Self = Self(1);
    pub(crate) const TIFF: Self = Self(3);
    pub(crate) const PNG: Self = Self(4);

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        NAMES.get(usize::from(self.0)).unwrap_or(&NAMES[0])
    }

    fn recognise(source: &mut Source<'_>) -> Option<(Self, Scanner)> {
        let head = source.head(348);
        // DICOM comes first, because its preamble may be the start of a TIFF file.
        #[cfg(feature = "dicom")]
        if imgz_dicom::matches(head) {
            return Some((Self(10), imgz_dicom::scan));
        }
        let table: [(bool, Scanner); 8] = [
            (pnm::matches(head), pnm::scan),
            (tiff::matches(head), tiff::scan),
            (png::matches(head), png::scan),
            (gif::matches(head), gif::scan),
            (bmp::matches(head), bmp::scan),
            (fits::matches(head), fits::scan),
            (npy::matches(head), npy::scan),
            (nifti::matches(head), nifti::scan),
        ];
        let found = (2..)
            .zip(table)
            .find(|(_, (matches, _))| *matches)
            .map(|(id, (_, scan))| (Self(id), scan));
        #[cfg(feature = "dicom")]
        if found.is_none() && imgz_dicom::resembles(source) {
            return Some((Self(10), imgz_dicom::scan));
        }
        found
    }

    /// The file's format, and its images in order.
    pub(crate) fn scan(source: &mut Source<'_>) -> (Self, Scan<Layout>) {
        match Self::recognise(source) {
            Some((format, scan)) => (format, arrange(scan(source), source.size())),
            None => (Self::UNKNOWN, Err(Reason::UnknownFormat)),
        }
    }
}
