//! The table of file formats and their scanners.

use imgz_formats::{
    bmp, fits, gif, gzip, jpeg, mrc, netcdf, nifti, npy, pdf, png, pnm, tar, tiff, zip,
};
use imgz_layout::{Image, Layout, Member, Members, Reason, Scan, Source, arrange};
use imgz_meaning::Described;

/// No format needs more of a file's start to be recognised.
const HEAD_BYTES: usize = 1024;

/// What kind of file a stream holds. The numbers are stored, and only inform.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Format(pub(crate) u8);

/// How a format is looked into.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "compress"), allow(dead_code))]
pub(crate) enum Scanner {
    Images(fn(&mut Source<'_>) -> Vec<Scan<Image>>),
    Members(fn(&mut Source<'_>) -> Scan<Box<dyn Members>>),
    Gzip,
    /// Only the search for JPEG bodies applies.
    None,
}

/// A format, its name, whether a file starts like it, and its scanner.
type Row = (Format, &'static str, fn(&[u8]) -> bool, Scanner);

/// The first row that matches wins. A tar starts with a name of any bytes, and DICOM's preamble may
/// be the start of a TIFF file, so those come first.
const TABLE: &[Row] = &[
    (Format::TAR, "tar", tar::matches, Scanner::Members(tar::open)),
    #[cfg(feature = "dicom")]
    (Format::DICOM, "dicom", imgz_dicom::matches, Scanner::Images(imgz_dicom::scan)),
    #[cfg(not(feature = "dicom"))]
    (Format::DICOM, "dicom", |_| false, Scanner::None),
    (Format::RAW, "raw", |_| false, Scanner::None),
    (Format::PNM, "pnm", pnm::matches, Scanner::Images(pnm::scan)),
    (Format::TIFF, "tiff", tiff::matches, Scanner::Images(tiff::scan)),
    (Format::PNG, "png", png::matches, Scanner::Images(png::scan)),
    (Format::GIF, "gif", gif::matches, Scanner::Images(gif::scan)),
    (Format::BMP, "bmp", bmp::matches, Scanner::Images(bmp::scan)),
    (Format::FITS, "fits", fits::matches, Scanner::Images(fits::scan)),
    (Format::NPY, "npy", npy::matches, Scanner::Images(npy::scan)),
    (Format::NIFTI, "nifti", nifti::matches, Scanner::Images(nifti::scan)),
    (Format::GZIP, "gzip", gzip::matches, Scanner::Gzip),
    (Format::ZIP, "zip", zip::matches, Scanner::Members(zip::open)),
    (Format::PDF, "pdf", pdf::matches, Scanner::Members(pdf::open)),
    (Format::JPEG, "jpeg", |head| head.starts_with(&crate::jpegs::SIGNATURE), Scanner::None),
    (Format::NETCDF, "netcdf", netcdf::matches, Scanner::Images(netcdf::scan)),
    (Format::MRC, "mrc", mrc::matches, Scanner::Images(mrc::scan)),
];

#[allow(missing_docs)]
impl Format {
    pub const UNKNOWN: Self = Self(0);
    pub const RAW: Self = Self(1);
    pub const PNM: Self = Self(2);
    pub const TIFF: Self = Self(3);
    pub const PNG: Self = Self(4);
    pub const GIF: Self = Self(5);
    pub const BMP: Self = Self(6);
    pub const FITS: Self = Self(7);
    pub const NPY: Self = Self(8);
    pub const NIFTI: Self = Self(9);
    pub const DICOM: Self = Self(10);
    pub const GZIP: Self = Self(11);
    pub const TAR: Self = Self(12);
    pub const ZIP: Self = Self(13);
    pub const PDF: Self = Self(14);
    pub const MRC: Self = Self(15);
    pub const NETCDF: Self = Self(16);
    pub const JPEG: Self = Self(17);
}

impl Format {
    /// Recognises a file by its content.
    pub fn of(source: &mut Source<'_>) -> Self {
        let head = source.head(HEAD_BYTES);
        match TABLE.iter().find(|(_, _, matches, _)| matches(head)) {
            Some(&(format, ..)) => format,
            #[cfg(feature = "dicom")]
            None if imgz_dicom::resembles(source) => Self::DICOM,
            None => Self::UNKNOWN,
        }
    }

    fn row(self) -> Option<&'static Row> {
        TABLE.iter().find(|(format, ..)| *format == self)
    }

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        self.row().map_or("unknown", |(_, name, ..)| name)
    }

    pub(crate) fn scanner(self) -> Scanner {
        self.row().map_or(Scanner::None, |&(.., scanner)| scanner)
    }

    /// Says what the samples of a file of this format mean.
    pub fn describe(self, source: &mut Source<'_>) -> Described {
        match self {
            Self::BMP => bmp::describe(source),
            #[cfg(feature = "dicom")]
            Self::DICOM => imgz_dicom::describe(source),
            Self::FITS => fits::describe(source),
            Self::GIF => gif::describe(source),
            Self::JPEG => jpeg::describe(source),
            Self::MRC => mrc::describe(source),
            Self::NETCDF => netcdf::describe(source),
            Self::NIFTI => nifti::describe(source),
            Self::NPY => npy::describe(source),
            Self::PNG => png::describe(source),
            Self::PNM => pnm::describe(source),
            Self::TIFF => tiff::describe(source),
            Self::TAR | Self::ZIP => Err("it holds other files; choose a member".into()),
            Self::PDF => Err("it is a document, whose pages imgz does not draw".into()),
            _ => Err(Reason::UnknownFormat.into()),
        }
    }

    /// The images that compressing takes out of a file of this format.
    pub fn images(self, source: &mut Source<'_>) -> Scan<Layout> {
        let Scanner::Images(scan) = self.scanner() else { return Err(Reason::NoImage) };
        arrange(scan(source), source.size())
    }

    /// The members of a tar or zip file, as far as it is intact. Other files have none.
    pub fn members(self, source: &mut Source<'_>) -> Vec<Member> {
        let mut found = Vec::new();
        if let (true, Scanner::Members(open)) = (self.lists_members(), self.scanner())
            && let Ok(mut members) = open(source)
        {
            while let Ok(Some((member, _))) = members.next(source) {
                found.push(member);
            }
        }
        found
    }

    /// Whether its members are files with names.
    pub fn lists_members(self) -> bool {
        matches!(self, Self::TAR | Self::ZIP)
    }
}
