//! Which way up stored samples are.

/// How the stored rows relate to the picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Orientation {
    /// They are its rows from the top.
    Upright = 0,
    /// They are its rows from the bottom.
    BottomUp = 1,
    /// They are its columns from the left.
    Transposed = 2,
}
