use imgz_raster::RasterError;

/// The result of looking into a file.
pub type Scan<T> = Result<T, Reason>;

/// Why a file is not coded as an image. The numbers are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// No scanner knows the file.
    UnknownFormat = 1,
    /// The format is known, but this file holds no image.
    NoImage = 2,
    /// The file contradicts itself or its format, or ends early.
    Damaged = 3,
    /// The samples are JPEG, JPEG-LS, JPEG 2000, JPEG XL or video.
    JpegFamily = 4,
    /// The samples are compressed in another way that cannot be undone.
    OtherCompression = 5,
    /// The samples lie in a way that no layout describes.
    UnusualSamples = 6,
    /// The file exceeds a scanner's limit.
    OverLimit = 7,
    /// The samples were found, but the general coder does better.
    NotSmaller = 8,
    /// The member is encrypted.
    Encrypted = 9,
}

impl Reason {
    /// The reason with this stored number.
    pub fn from_id(id: u8) -> Option<Self> {
        use Reason::*;
        [
            UnknownFormat,
            NoImage,
            Damaged,
            JpegFamily,
            OtherCompression,
            UnusualSamples,
            OverLimit,
            NotSmaller,
            Encrypted,
        ]
        .into_iter()
        .find(|&reason| reason as u8 == id)
    }
}

impl From<RasterError> for Reason {
    fn from(error: RasterError) -> Self {
        if error == RasterError::Empty { Self::NoImage } else { Self::Damaged }
    }
}
