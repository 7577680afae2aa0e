//! Each codec at each effort, behind one face.

use imgz_raster::Shape;
use imgz_select::{Codec, TileCoder, TileError};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Subject {
    Lanes(u8),
    Screen(u8),
    Best(u8),
    Matched(u8),
}

pub const SUBJECTS: [Subject; 13] = {
    use Subject::*;
    [
        Lanes(1),
        Lanes(2),
        Lanes(3),
        Lanes(4),
        Lanes(5),
        Lanes(6),
        Screen(3),
        Screen(9),
        Best(7),
        Best(8),
        Best(9),
        Matched(8),
        Matched(9),
    ]
};

/// Keeps the coders' buffers from case to case, as a thread does.
#[derive(Default)]
pub struct Bench {
    lanes: imgz_lanes::Coder,
    screen: imgz_screen::Coder,
    best: imgz_best::Coder,
}

impl Bench {
    /// The payload, unless the pixels are too wide for the screen codec.
    pub fn encode(&mut self, subject: Subject, shape: Shape, samples: &[u8]) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        match subject {
            Subject::Lanes(level) => self
                .lanes
                .encode(shape, samples, &imgz_lanes::Params::level(level), &mut out)
                .unwrap(),
            Subject::Screen(level) => match self.screen.encode(
                shape,
                samples,
                &imgz_screen::Params::level(level),
                &mut out,
            ) {
                Err(imgz_raster::CodecError::Unsuited)
                    if shape.channels() * shape.sample_type().size() > 4 =>
                {
                    return None;
                }
                result => result.unwrap(),
            },
            Subject::Best(level) | Subject::Matched(level) => {
                let params = imgz_best::Params::level(level)
                    .with_matching(subject == Subject::Matched(level));
                self.best.encode(shape, samples, &params, &mut out).unwrap();
            }
        }
        Some(out)
    }

    pub fn decode(
        &mut self,
        subject: Subject,
        payload: &[u8],
        shape: Shape,
    ) -> Result<Vec<u8>, String> {
        let mut samples = vec![0xa5; shape.byte_len()];
        match subject {
            Subject::Lanes(_) => {
                self.lanes.decode(payload, shape, &mut samples).map_err(|error| error.to_string())
            }
            Subject::Screen(_) => {
                self.screen.decode(payload, shape, &mut samples).map_err(|error| error.to_string())
            }
            _ => self.best.decode(payload, shape, &mut samples).map_err(|error| error.to_string()),
        }
        .map(|()| samples)
    }
}

pub fn decode_tile(codec: Codec, payload: &[u8], shape: Shape) -> Result<Vec<u8>, TileError> {
    let mut samples = vec![0xa5; shape.byte_len()];
    TileCoder::default().decode(codec, payload, shape, &mut samples).map(|()| samples)
}
