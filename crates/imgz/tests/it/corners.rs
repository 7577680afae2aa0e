//! What the formats' specifications allow, or their writers do, that a scanner could misread.

use std::io::Cursor;

use image::ImageFormat;
use imgz::SampleType::{I16, U8, U16};
use imgz::*;

use crate::archives::{archive, pgm, round_trip};
use crate::formats::{check, fits_unit, laid_out, looping_tiff, rgb, written};
use crate::pictures::{noise, picture, shape};

fn promise_for_pixels(file: &[u8]) -> Promise {
    let options = EncodeOptions::default().with_pixels_only(true);
    compress(Cursor::new(file), Vec::new(), &options).unwrap().promise()
}

#[test]
fn a_png_is_not_deflated_afresh_under_a_chunk_that_may_point_into_it() {
    let png = written(&rgb().1, ImageFormat::Png);
    for (kind, promise) in [(b"prVt", Promise::Pixels), (b"iDOT", Promise::Identical)] {
        let chunk = [&[0; 4], kind, &crc32fast::hash(kind).to_be_bytes()[..]].concat();
        assert_eq!(promise_for_pixels(&[&png[..33], &chunk, &png[33..]].concat()), promise);
    }
}

#[test]
fn a_strip_is_not_deflated_afresh_if_its_length_takes_in_other_bytes() {
    let samples = picture(shape([100, 90, 1, 1], U8));
    let stream = miniz_oxide::deflate::compress_to_vec_zlib(&samples, 1);
    let data = [&stream[..], b"private data"].concat();
    for (len, promise) in [(stream.len(), Promise::Pixels), (data.len(), Promise::Identical)] {
        let fields = [(256, 100), (257, 90), (258, 8), (259, 8), (273, 200), (279, len as u32)];
        let tiff = looping_tiff(&fields.map(|(tag, value)| (tag, 4, 1, value)), &data);
        assert_eq!(promise_for_pixels(&tiff), promise);
    }
}

fn page_of_words(more: (u16, u16, u32, u32), bits: u32, data: &[u8]) -> Vec<u8> {
    let fields = [(256, 40), (257, 30), (258, bits), (273, 200), (279, 150 * bits)];
    looping_tiff(&[&fields.map(|(tag, value)| (tag, 4, 1, value))[..], &[more]].concat(), data)
}

#[test]
fn a_metamorph_stack_has_its_planes_and_a_cut_one_says_that_some_are_missing() {
    let stack = shape([40, 30, 1, 5], U16);
    let file =
        page_of_words((33629, 5, 5, 100), 16, &laid_out(stack, [1, 1, 40, 1200], ByteOrder::Big));
    check(&file, "tiff", stack, &picture(stack));
    assert_eq!(archive(&file).1.passed_over(), None);
    let cut = archive(&file[..file.len() - 3000]).0;
    let report = &list(Cursor::new(cut)).unwrap()[0];
    assert_eq!(report.shapes(), [stack.with_frames(3).unwrap()]);
    assert_eq!((report.reason(), report.passed_over()), (None, Some(Reason::Damaged)));
}

#[test]
fn complex_tiff_samples_are_two_channels_and_a_volume_is_not_its_first_slice() {
    let pairs = shape([40, 30, 2, 1], I16);
    let data = laid_out(pairs, [1, 2, 80, 0], ByteOrder::Big);
    check(&page_of_words((339, 4, 1, 5), 32, &data), "tiff", pairs, &picture(pairs));
    let volume = page_of_words((32997, 4, 1, 2), 16, &data);
    // It has a strip for only the first of its two slices.
    assert_eq!(archive(&volume).1.reason(), Some(Reason::Damaged));
}

/// Pages of one row of `width` bytes for each strip, which all share their lists and their data.
fn overlapping_tiff(pages: u32, strips: u32, width: u32) -> Vec<u8> {
    let (data, first_page) = (8 + 8 * strips, 8 + (8 + width) * strips);
    let mut file = [*b"II*\0", first_page.to_le_bytes()].concat();
    file.extend((0..strips).flat_map(|strip| (data + strip * width).to_le_bytes()));
    file.extend(width.to_le_bytes().repeat(strips as usize));
    file.extend(picture(shape([width as usize, strips as usize, 1, 1], U8)));
    let [offsets, lengths] = if strips == 1 { [data, width] } else { [8, 8 + 4 * strips] };
    for page in 1..=pages {
        file.extend([6, 0]);
        for [tag, count, value] in [
            [256, 1, width],
            [257, 1, strips],
            [258, 1, 8],
            [273, strips, offsets],
            [278, 1, 1],
            [279, strips, lengths],
        ] {
            file.extend([tag | 4 << 16, count, value].map(u32::to_le_bytes).as_flattened());
        }
        file.extend((if page < pages { first_page + 78 * page } else { 0 }).to_le_bytes());
    }
    file
}

#[test]
fn of_pages_that_overlap_the_first_is_taken_apart_and_the_scan_is_bounded() {
    let options = EncodeOptions::default().with_level(Level::FAST);
    for (pages, strips, width, reason) in [
        (3, 200, 300, Reason::UnusualSamples),
        (3000, 200, 300, Reason::OverLimit),
        (300_000, 1, 60_000, Reason::OverLimit),
    ] {
        let (archive, report) = round_trip(&overlapping_tiff(pages, strips, width), &options);
        assert_eq!(report.passed_over(), Some(reason), "{pages}");
        let first = shape([width as usize, strips as usize, 1, 1], U8);
        assert!(decode(&archive, &crate::archives::stored()).unwrap().as_bytes() == picture(first));
    }
}

#[test]
fn fits_units_end_where_their_mandatory_keywords_say() {
    let plane = shape([40, 30, 1, 1], I16);
    let data = laid_out(plane, [1, 1, 40, 0], ByteOrder::Big);
    let axes = ["BITPIX=16", "NAXIS=2", "NAXIS1=40", "NAXIS2=30"];
    let stale = [&["SIMPLE=T"], &axes[..], &["NAXIS3=7", "BITPIX=8", "GCOUNT=9"]].concat();
    check(&fits_unit(&stale, &data), "fits", plane, &picture(plane));

    let groups = ["SIMPLE=T", "BITPIX=8", "NAXIS=2", "NAXIS1=0", "NAXIS2=50", "GROUPS=T"];
    let file = [
        fits_unit(&[&groups[..], &["PCOUNT=0", "GCOUNT=60"]].concat(), &[1; 3000]),
        fits_unit(&[&["XTENSION='IUEIMAGE'"], &axes[..]].concat(), &data),
    ];
    check(&file.concat(), "fits", plane, &picture(plane));
}

#[test]
fn pnm_headers_and_the_space_between_images() {
    let grey = shape([50, 40, 1, 1], U8);
    let header = b"P7\nWIDTH 50\nHEIGHT 40\nDEPTH 1\nMAXVAL 255\nTUPLTYPE DEPTH MAP\nENDHDR\n";
    check(&[header, &picture(grey)[..]].concat(), "pnm", grey, &picture(grey));
    check(&[b"P5\x0b50 40\x0b255\x0b", &picture(grey)[..]].concat(), "pnm", grey, &picture(grey));
    let two = [pgm(50, 40), b"\n".to_vec(), pgm(40, 50)].concat();
    assert_eq!(archive(&two).1.shapes().len(), 2);
}

#[test]
fn a_spare_zero_between_gif_frames_hides_none() {
    let mut file = crate::golden::sources::gif();
    let second = file.windows(8).position(|bytes| bytes == b",\0\0\0\0\x27\0\x1d").unwrap();
    file.insert(second, 0);
    let report = archive(&file).1;
    assert_eq!((report.shapes().len(), report.passed_over()), (3, None));
}

#[test]
fn a_bmp_without_a_red_mask_does_not_pass_green_off_as_red() {
    let header = [0, 0, 66, 40, 40, 30, 16 << 16 | 1, 3, 0, 0, 0, 0, 0, 0, 0x3e0, 0x1f];
    let file = [b"BM", header.map(u32::to_le_bytes).as_flattened(), &noise(2400, 1)].concat();
    assert_eq!(archive(&file).1.reason(), Some(Reason::UnusualSamples));
}
