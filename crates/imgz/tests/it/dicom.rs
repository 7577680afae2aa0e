//! DICOM in each transfer syntax that is taken apart.

use imgz::SampleType::{I16, U8, U16};
use imgz::*;

use crate::archives::archive;
use crate::formats::{check, laid_out};
use crate::pictures::{picture, shape};

const UNDEFINED: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    Implicit,
    Explicit,
    Big,
}

impl Syntax {
    fn short(self, value: usize) -> [u8; 2] {
        if self == Self::Big { (value as u16).to_be_bytes() } else { (value as u16).to_le_bytes() }
    }

    fn head(self, [group, element]: [usize; 2], vr: &str, len: u32) -> Vec<u8> {
        let long = if self == Self::Big { len.to_be_bytes() } else { len.to_le_bytes() };
        let rest = match vr {
            _ if self == Self::Implicit || vr.is_empty() => long.to_vec(),
            "OB" | "OW" | "SQ" => [vr.as_bytes(), &[0, 0], &long].concat(),
            _ => [vr.as_bytes(), &self.short(len as usize)].concat(),
        };
        [&self.short(group)[..], &self.short(element), &rest].concat()
    }

    fn element(self, tag: [usize; 2], vr: &str, value: &[u8]) -> Vec<u8> {
        let padding = vec![0; value.len() % 2];
        [&self.head(tag, vr, (value.len() + padding.len()) as u32), value, &padding].concat()
    }

    /// Everything before the pixel data. An icon in a sequence has rows of its own.
    fn attributes(self, shape: Shape, planar: bool, bits: usize) -> Vec<u8> {
        let number = |element, value| self.element([0x28, element], "US", &self.short(value));
        [
            self.element([8, 0x60], "CS", b"OT"),
            self.element([0x10, 0x10], "PN", b"Anonymous "),
            number(2, shape.channels()),
            number(6, planar.into()),
            self.element([0x28, 8], "IS", format!("{} ", shape.frames()).as_bytes()),
            number(0x10, shape.height()),
            number(0x11, shape.width()),
            number(0x100, bits),
            number(0x103, shape.sample_type().is_signed().into()),
            self.head([0x88, 0x200], "SQ", UNDEFINED),
            self.head([0xfffe, 0xe000], "", UNDEFINED),
            number(0x10, 2),
            self.element([0x7fe0, 0x10], "OB", &[1, 2, 3, 4]),
            self.head([0xfffe, 0xe00d], "", 0),
            self.head([0xfffe, 0xe0dd], "", 0),
        ]
        .concat()
    }

    fn data_set(self, shape: Shape, planar: bool, pixels: &[u8]) -> Vec<u8> {
        let attributes = self.attributes(shape, planar, 8 * shape.sample_type().size());
        [attributes, self.element([0x7fe0, 0x10], "OW", pixels)].concat()
    }
}

/// `uid` is what the transfer syntax has after that of implicit little-endian.
fn file(uid: &str, data_set: &[u8]) -> Vec<u8> {
    file_in(&format!("1.2.840.10008.1.2{uid}"), data_set)
}

fn file_in(syntax: &str, data_set: &[u8]) -> Vec<u8> {
    let meta = dicom_object::FileMetaTableBuilder::new()
        .media_storage_sop_class_uid("1.2.840.10008.5.1.4.1.1.7")
        .media_storage_sop_instance_uid("2.25.1")
        .transfer_syntax(syntax);
    let mut file = [&[0; 128][..], b"DICM"].concat();
    meta.build().unwrap().write(&mut file).unwrap();
    [&file, data_set].concat()
}

fn encapsulated(shape: Shape, planar: bool, fragments: impl Iterator<Item = Vec<u8>>) -> Vec<u8> {
    let syntax = Syntax::Explicit;
    let items = [Vec::new()]
        .into_iter()
        .chain(fragments)
        .flat_map(|fragment| syntax.element([0xfffe, 0xe000], "", &fragment));
    let head = syntax.head([0x7fe0, 0x10], "OB", UNDEFINED);
    [
        syntax.attributes(shape, planar, 8 * shape.sample_type().size()),
        head,
        items.collect(),
        syntax.head([0xfffe, 0xe0dd], "", 0),
    ]
    .concat()
}

/// A file whose pixel data is these fragments.
pub fn in_fragments(uid: &str, shape: Shape, fragments: Vec<Vec<u8>>) -> Vec<u8> {
    file(uid, &encapsulated(shape, false, fragments.into_iter()))
}

/// One file for each way that pixel data is packed or coded.
pub fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let (grey, colour) = (shape([40, 30, 1, 2], U16), shape([40, 30, 3, 1], U8));
    let native = Syntax::Implicit.data_set(grey, false, &picture(grey));
    let mut planar = laid_out(colour, [1200, 1, 40, 3600], ByteOrder::Little);
    let mut zlib = Vec::new();
    let data_set = Syntax::Explicit.data_set(colour, true, &planar);
    imgz_recode::Recoder::default().compress_zlib(&data_set, &mut zlib).unwrap();
    planar.chunks_mut(2).for_each(<[u8]>::reverse);
    vec![
        ("dicom-native", file("", &native)),
        ("dicom-deflated", file(".1.99", &zlib[2..zlib.len() - 4])),
        ("dicom-swapped", file(".2", &Syntax::Big.data_set(colour, true, &planar))),
        ("dicom-rle", rle(grey)),
    ]
}

/// Frames of 40x30 16-bit samples.
fn rle(shape: Shape) -> Vec<u8> {
    let samples = picture(shape);
    let fragments = samples.chunks(2400).map(|frame| {
        let segment = |byte: usize| {
            frame.chunks(80).flat_map(move |row| {
                [39].into_iter().chain(row.iter().skip(byte).step_by(2).copied())
            })
        };
        let mut header = [2u32, 64, 64 + 41 * 30].map(u32::to_le_bytes).concat();
        header.resize(64, 0);
        header.into_iter().chain(segment(1)).chain(segment(0)).collect()
    });
    file(".5", &encapsulated(shape, false, fragments))
}

#[test]
fn native_pixels_in_each_syntax() {
    let shape = shape([40, 30, 1, 3], I16);
    for (syntax, uid) in [(Syntax::Implicit, ""), (Syntax::Explicit, ".1"), (Syntax::Big, ".2")] {
        let order = if syntax == Syntax::Big { ByteOrder::Big } else { ByteOrder::Little };
        let data_set = syntax.data_set(shape, false, &laid_out(shape, [1, 1, 40, 1200], order));
        let file = file(uid, &data_set);
        let object = dicom_object::from_reader(&file[..]).unwrap();
        assert_eq!(object.element_by_name("Rows").unwrap().to_int::<u16>().unwrap(), 30);
        for file in [&file, &file[128..], &data_set] {
            check(file, "dicom", shape, &picture(shape));
        }
    }
}

#[test]
fn planar_colour_plain_deflated_and_in_swapped_words() {
    let shape = shape([40, 30, 3, 2], U8);
    let mut pixels = laid_out(shape, [1200, 1, 40, 3600], ByteOrder::Little);
    let data_set = Syntax::Explicit.data_set(shape, true, &pixels);
    check(&file(".1", &data_set), "dicom", shape, &picture(shape));

    let len = data_set.len() as u16;
    let stored_block = [&[1][..], &len.to_le_bytes(), &(!len).to_le_bytes(), &data_set].concat();
    check(&file(".1.99", &stored_block), "dicom", shape, &picture(shape));

    pixels.chunks_mut(2).for_each(<[u8]>::reverse);
    check(
        &file(".2", &Syntax::Big.data_set(shape, true, &pixels)),
        "dicom",
        shape,
        &picture(shape),
    );
}

#[test]
fn one_bit_frames_that_do_not_end_on_a_byte() {
    let shape = shape([37, 31, 1, 3], U8);
    let samples: Vec<u8> = picture(shape).iter().map(|sample| sample >> 4 & 1).collect();
    let packed: Vec<u8> = samples
        .chunks(8)
        .map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit))
        .collect();
    let data_set = [
        Syntax::Explicit.attributes(shape, false, 1),
        Syntax::Explicit.element([0x7fe0, 0x10], "OB", &packed),
    ];
    check(&file(".1", &data_set.concat()), "dicom", shape, &samples);
}

#[test]
fn rle_segments_hold_the_high_byte_first() {
    let shape = shape([40, 30, 1, 2], U16);
    check(&rle(shape), "dicom", shape, &picture(shape));
}

#[test]
fn the_report_says_why_there_is_no_image() {
    let shape = shape([40, 30, 1, 1], U16);
    let jpeg =
        file(".4.90", &encapsulated(shape, false, [b"\xff\xd8\xff\xd9".to_vec()].into_iter()));
    assert_eq!(archive(&jpeg).1.reason(), Some(Reason::JpegFamily));
    assert_eq!(
        archive(&file(".1", &Syntax::Explicit.attributes(shape, false, 16))).1.reason(),
        Some(Reason::NoImage)
    );
}

#[test]
fn planes_within_fragments_and_big_pixels_in_a_little_data_set() {
    let colour = shape([40, 30, 3, 2], U16);
    let planes = laid_out(colour, [1200, 1, 40, 3600], ByteOrder::Little);
    let data_set = encapsulated(colour, true, planes.chunks(7200).map(<[u8]>::to_vec));
    check(&file(".1.98", &data_set), "dicom", colour, &picture(colour));

    let grey = shape([40, 30, 1, 1], I16);
    let pixels = laid_out(grey, [1, 1, 40, 0], ByteOrder::Big);
    let file = file_in("1.2.840.113619.5.2", &Syntax::Implicit.data_set(grey, false, &pixels));
    check(&file, "dicom", grey, &picture(grey));
}

#[test]
fn the_report_says_when_declared_frames_are_missing() {
    let shape = shape([40, 30, 1, 3], U16);
    let file = file("", &Syntax::Implicit.data_set(shape, false, &picture(shape)));
    assert_eq!(archive(&file).1.passed_over(), None);
    assert_eq!(archive(&file[..file.len() - 10]).1.passed_over(), Some(Reason::Damaged));
}
