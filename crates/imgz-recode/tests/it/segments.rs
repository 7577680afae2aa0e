//! A deflate stream cut anywhere comes back from its segments, each redone alone.

use imgz_recode::{Cutter, RecodeError, Recoder, Scheme, WINDOW_BYTES};

use crate::{Random, picture, zlib, zopfli};

/// What cutting gave: each segment's length in the stream and corrections, and the plain data.
#[derive(Debug, Default, PartialEq)]
struct Cuts {
    segments: Vec<(usize, Vec<u8>)>,
    plain: Vec<u8>,
    error: Option<RecodeError>,
}

/// Cuts every `plain_len` bytes, with the input arriving `feed` bytes at a time, and redoes each.
fn cut(stream: &[u8], plain_len: usize, feed: usize) -> Cuts {
    let (mut cutter, mut cuts) = (Cutter::new(Scheme::Zlib), Cuts::default());
    let (mut undoer, mut redoer) = (Recoder::default(), Recoder::default());
    let (mut used, mut arrived) = (0, 0usize);
    loop {
        let segment = match cutter.cut(&stream[used..arrived], arrived == stream.len(), plain_len) {
            Ok(Some(segment)) => segment,
            Ok(None) => {
                arrived = stream.len().min(arrived.saturating_add(feed));
                continue;
            }
            Err(error) => return Cuts { error: Some(error), ..cuts },
        };
        assert!(cuts.plain.len().is_multiple_of(plain_len), "a short segment came before");
        let (mut corrections, mut again) = (Vec::new(), Vec::new());
        undoer.undo_segment(&segment, &mut corrections).unwrap();
        let window_len = cuts.plain.len().min(WINDOW_BYTES);
        let start = cuts.plain.len() - window_len;
        cuts.plain.extend(segment.plain());
        let (data, len) = (&cuts.plain[start..], segment.stream().len());
        redoer.redo_segment(Scheme::Zlib, data, window_len, &corrections, len, &mut again).unwrap();
        assert!(again == stream[used..][..len]);
        used += len;
        cuts.segments.push((len, corrections));
        if segment.is_last() {
            assert_eq!(used, stream.len());
            return cuts;
        }
    }
}

#[test]
fn cuts_fall_anywhere_and_do_not_depend_on_how_input_arrives() {
    let plain = picture(1200, 11);
    for stream in [zlib(&plain, 0), zlib(&plain, 1), zlib(&plain, 6), zopfli(&plain)] {
        for plain_len in [1, 7, 300, 1199, 1200, 1201] {
            let whole = cut(&stream, plain_len, usize::MAX);
            assert!(whole.error.is_none() && whole.plain == plain);
            assert_eq!(whole.segments.len(), plain.len().div_ceil(plain_len));
            assert!(cut(&stream, plain_len, 1) == whole);
        }
    }
}

#[test]
fn a_cut_in_a_long_stream_costs_little() {
    let plain = picture(400_000, 12);
    for (level, most) in [(0, 20), (1, 3000), (6, 200), (9, 200)] {
        let stream = zlib(&plain, level);
        let price = |plain_len| {
            let cuts = cut(&stream, plain_len, 5000);
            assert!(cuts.plain == plain);
            cuts.segments.iter().map(|(_, corrections)| corrections.len()).sum::<usize>()
        };
        let (four, one) = (price(100_000), price(400_000));
        assert!(four <= one + 3 * most, "level {level}: {four} and {one}");
    }
}

#[test]
fn one_huge_block_of_runs_is_cut_like_any_other() {
    let plain = vec![0; 3 << 20];
    let cuts = cut(&fdeflate::compress_to_vec(&plain), 1 << 20, 100);
    assert!(cuts.plain == plain && cuts.segments.len() == 3);
}

#[test]
fn what_precedes_damage_comes_as_segments() {
    let (plain, mut random) = (picture(3000, 13), Random(13));
    for stream in [zlib(&plain, 0), zlib(&plain, 6)] {
        for len in (0..stream.len()).rev().step_by(7) {
            let cuts = cut(&stream[..len], 1000, 50);
            assert_eq!(cuts.error, Some(RecodeError::Truncated));
            assert!(plain.starts_with(&cuts.plain));
            let held: usize = cuts.segments.iter().map(|(len, _)| len).sum();
            assert!(len < 100 || len - held <= 6, "{held} of {len}");
        }
        for _ in 0..100 {
            let mut stream = stream[..stream.len() - 4].to_vec();
            stream[2 + random.below(60)] ^= 1 << random.below(8);
            let mut cutter = Cutter::new(Scheme::Zlib);
            // A flipped bit may end the stream early, and then the rest is no part of it.
            if let Ok(Some(segment)) = cutter.cut(&stream, true, usize::MAX)
                && segment.is_last()
            {
                continue;
            }
            let (whole, piecemeal) = (cut(&stream, 1000, usize::MAX), cut(&stream, 1000, 3));
            assert!(whole.error.is_some() && whole.segments == piecemeal.segments);
        }
    }
}

#[test]
fn endless_empty_blocks_are_refused() {
    let stream = [vec![0x78, 0x9c], [0, 0, 0, 0xff, 0xff].repeat(100_000)].concat();
    let error = Cutter::new(Scheme::Zlib).cut(&stream, false, 1 << 20).unwrap_err();
    assert_eq!(error, RecodeError::Invalid("there are too many empty deflate blocks"));
}
