//! Where the samples of some frames lie.

use std::ops::Range;
use std::sync::Arc;

use imgz_layout::Image;
use imgz_raster::Region;

use crate::Unreadable;

/// One frame of a picture, or several that follow one another.
#[derive(Debug, Clone)]
pub enum Page {
    /// An image as a scanner proposes it.
    Samples {
        /// The image.
        image: Arc<Image>,
        /// Whether its frames are the channels of one frame.
        is_by_planes: bool,
        /// Whether a release took it apart in another way, so that no raster may stand for it.
        is_disputed: bool,
        /// The parts that the file leaves out, and the value that stands there.
        holes: (Vec<Region>, f64),
    },
    /// A raster of the archive by its number, and its number of frames.
    Raster(usize, usize),
    /// One frame in JPEG streams.
    Jpeg(JpegBlocks),
    /// An animation, whose frames are composed as 8-bit or 16-bit RGBA.
    Animation(Vec<Cel>),
    /// This many frames that keep their numbers, but are an error to read.
    Unreadable(Unreadable, usize),
}

impl Page {
    /// All frames of an image.
    pub fn of(image: Image) -> Self {
        Self::Samples {
            image: image.into(),
            is_by_planes: false,
            is_disputed: false,
            holes: Default::default(),
        }
    }

    /// The number of its frames.
    pub fn frames(&self) -> usize {
        match self {
            Self::Samples { is_by_planes: true, .. } | Self::Jpeg(_) => 1,
            Self::Samples { image, .. } => image.shape.frames(),
            Self::Animation(cels) => cels.len(),
            Self::Raster(_, frames) | Self::Unreadable(_, frames) => *frames,
        }
    }
}

/// A frame that is cut into a grid of JPEG streams, or is one.
#[derive(Debug, Clone)]
pub struct JpegBlocks {
    /// The width and height of a block.
    pub size: [usize; 2],
    /// The pieces of each block's stream. Blocks run to the right, and then downwards.
    pub streams: Vec<Vec<Range<u64>>>,
    /// A stream of the tables that the blocks leave out.
    pub tables: Option<Range<u64>>,
    /// Whether the container says that three components are RGB, as only a JFIF marker may deny.
    pub is_rgb: bool,
}

/// What happens to a frame's rectangle before the next frame is drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Disposal {
    Keep,
    Clear,
    Previous,
}

/// One stored frame of an animation.
#[derive(Debug, Clone)]
pub struct Cel {
    /// Its rectangle as a picture of its own, unless that is empty.
    pub picture: Option<crate::Picture>,
    /// Where its top left corner lies.
    pub place: [usize; 2],
    /// Whether it is drawn over what is there, and does not replace it.
    pub blends: bool,
    /// What follows.
    pub disposal: Disposal,
}
