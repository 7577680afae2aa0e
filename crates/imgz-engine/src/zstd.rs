//! Everything that calls zstd. Without the feature `zstd` there is no C: frames are then decoded by
//! `ruzstd`, and none is made.

#[cfg(feature = "zstd")]
mod native;
#[cfg(any(not(feature = "zstd"), test))]
mod pure;

#[cfg(feature = "zstd")]
pub use native::{Frame, compress, decompress_exactly, level};
#[cfg(not(feature = "zstd"))]
pub use pure::{Frame, decompress_exactly};

fn wrong_length() -> crate::Error {
    crate::Error::corrupt("a zstd frame has the wrong length")
}

fn refusal(error: impl std::fmt::Display) -> crate::Error {
    crate::Error::corrupt(format_args!("zstd says: {error}"))
}

#[cfg(all(test, feature = "zstd"))]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn builds_without_c_decode_whole_frames_and_open_ones() {
        let plain = b"a row that repeats ".repeat(3000);
        let mut decoded = vec![0; plain.len()];
        assert!(pure::decompress_exactly(&compress(&plain, 19).unwrap(), &mut decoded));
        assert_eq!(decoded, plain);

        let mut encoder = ::zstd::Encoder::new(Vec::new(), 3).unwrap();
        let (mut frame, mut given) = (pure::Frame::new().unwrap(), Vec::new());
        for part in plain.chunks(20_000) {
            encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
            given.extend(frame.decode(&std::mem::take(encoder.get_mut()), part.len()).unwrap());
        }
        given.extend(frame.finish().unwrap());
        assert_eq!(given, plain);
    }
}
