//! Everything that calls zstd. Without the feature `zstd` there is no C: frames are then decoded by
//! `ruzstd`, and made at its one level.

#[cfg(feature = "zstd")]
mod native;
#[cfg(any(not(feature = "zstd"), test))]
mod pure;

#[cfg(feature = "zstd")]
pub use native::{Frame, compress, decompress_exactly};
#[cfg(not(feature = "zstd"))]
pub use pure::{Frame, compress, decompress_exactly};

/// The zstd level that stands for one of ours. The default is above zstd's own, to leave a margin
/// over any version of `zstd -3`.
pub fn level(ours: u8) -> i32 {
    [1, 3, 5, 7, 9, 12, 15, 17, 19][usize::from(ours.clamp(1, 9)) - 1]
}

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
        let frame = pure::compress(&plain, 3).unwrap();
        assert!(frame.len() < 500 && ::zstd::decode_all(&frame[..]).unwrap() == plain);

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
