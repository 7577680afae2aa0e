//! The seven parameters (section 2.6).

/// A column of the paper's table 1: its best settings for one class of images.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preset {
    /// Natural scenes.
    Natural,
    /// Aerial and satellite images.
    Geographic,
    /// Drawings and charts.
    Graphic,
    /// Medical images.
    Medical,
}

impl Preset {
    /// All four, in the paper's order.
    pub const ALL: &[Self] = &[Self::Natural, Self::Geographic, Self::Graphic, Self::Medical];
}

/// What counts as a match, and where to look. Decoding needs only the size of a block without one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Params {
    pub(crate) search: (u8, u8),
    pub(crate) threshold: u16,
    pub(crate) min_match_size: u16,
    pub(crate) max_mse: f64,
    pub(crate) no_match_block: (u8, u8),
    pub(crate) is_exhaustive: bool,
}

impl Params {
    /// The paper's settings, with the fast search.
    pub fn new(preset: Preset) -> Self {
        let (search, threshold, min_match_size, max_mse) = match preset {
            Preset::Natural => (4, 27, 17, 2.5),
            Preset::Geographic => (5, 25, 17, 3.0),
            Preset::Graphic => (5, 25, 21, 3.8),
            Preset::Medical => (4, 27, 16, 1.8),
        };
        let (search, no_match_block) = ((search, search), (5, 5));
        Self { search, threshold, min_match_size, max_mse, no_match_block, is_exhaustive: false }
    }

    /// Matches start fewer than this many columns to the left.
    pub fn with_search_width(self, width: u8) -> Self {
        Self { search: (width, self.search.1), ..self }
    }

    /// Matches start fewer than this many rows above.
    pub fn with_search_height(self, height: u8) -> Self {
        Self { search: (self.search.0, height), ..self }
    }

    /// No sample of a match differs from its source by more than this.
    pub fn with_threshold(self, threshold: u16) -> Self {
        Self { threshold, ..self }
    }

    /// A match covers more new samples than this.
    pub fn with_min_match_size(self, min_match_size: u16) -> Self {
        Self { min_match_size, ..self }
    }

    /// The mean squared error of a match is at most this.
    pub fn with_max_mse(self, max_mse: f64) -> Self {
        Self { max_mse, ..self }
    }

    /// The size of the block that is predicted where nothing matches. A side is at least one.
    pub fn with_no_match_block(self, width: u8, height: u8) -> Self {
        Self { no_match_block: (width.max(1), height.max(1)), ..self }
    }

    /// The paper's search follows every candidate down for as long as the threshold allows. The
    /// fast one leaves a candidate whose error is far too large already.
    pub fn with_exhaustive_search(self, is_exhaustive: bool) -> Self {
        Self { is_exhaustive, ..self }
    }

    /// The width and height of a block without a match.
    pub fn no_match_block(&self) -> (u8, u8) {
        self.no_match_block
    }
}
