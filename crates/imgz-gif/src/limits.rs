use crate::{Error, ErrorKind};

/// Bounds on what a file may claim. Each is checked before memory or time is spent on the claim.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    pixels: u64,
    frames: u64,
    total_pixels: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { pixels: 1 << 24, frames: 1_000_000, total_pixels: 1 << 36 }
    }
}

impl Limits {
    /// The most pixels in the screen or in one frame. It bounds memory. The default, 2²⁴, admits 4096x4096.
    pub fn with_pixels(self, pixels: u64) -> Self {
        Self { pixels, ..self }
    }

    /// The most frames. The default is a million.
    pub fn with_frames(self, frames: u64) -> Self {
        Self { frames, ..self }
    }

    /// The most pixels in the whole animation, counting the screen once per frame. It bounds time.
    /// The default, 2³⁶, admits 33,000 frames of 1920x1080.
    pub fn with_total_pixels(self, total_pixels: u64) -> Self {
        Self { total_pixels, ..self }
    }

    /// Fails if a picture of this size is past the pixel limit, or past what GIF can hold.
    pub fn check_size(&self, width: u32, height: u32) -> Result<(), Error> {
        if width.max(height) > u32::from(u16::MAX) {
            return Err(past(format!(
                "a size of {width}x{height} is past GIF's limit of 65535 a side"
            )));
        }
        if u64::from(width) * u64::from(height) > self.pixels {
            return Err(past(format!(
                "a size of {width}x{height} is past the pixel limit of {}",
                self.pixels
            )));
        }
        Ok(())
    }

    pub(crate) fn check_totals(&self, frames: u64, pixels: u64) -> Result<(), Error> {
        if frames > self.frames {
            return Err(past(format!("the animation is past the frame limit of {}", self.frames)));
        }
        if pixels > self.total_pixels {
            return Err(past(format!(
                "the animation is past the total pixel limit of {}",
                self.total_pixels
            )));
        }
        Ok(())
    }
}

fn past(message: String) -> Error {
    Error::new(ErrorKind::Limit, message)
}
