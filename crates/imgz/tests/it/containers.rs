//! Files that hold others: tar, zip and PDF. Also MRC and NetCDF, and JPEG wherever it lies.

use std::io::{Cursor, Read, Seek, SeekFrom};

use imgz::SampleType::{F32, I16, U8};
use imgz::*;

use crate::archives::{archive, pgm, round_trip};
use crate::damage::is_right_but_for;
use crate::formats::{check, laid_out, rgb, written};
use crate::pictures::{noise, picture, shape};
use crate::wrappers::{deflate, gzip, zlib};

const JPEG: &[u8] = include_bytes!("../../../imgz-jpeg/tests/data/baseline.jpg");

pub fn tar(members: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, data) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(data.len() as u64);
        builder.append_data(&mut header, name, &data[..]).unwrap();
    }
    builder.into_inner().unwrap()
}

fn numbered(files: impl IntoIterator<Item = Vec<u8>>) -> Vec<(String, Vec<u8>)> {
    files.into_iter().enumerate().map(|(number, file)| (format!("d/{number}"), file)).collect()
}

/// Each member with its flags and its method, of which 8 is deflate (APPNOTE, section 4.3).
fn zip(members: &[(u16, u16, Vec<u8>)]) -> Vec<u8> {
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    for (name, (flags, method, data)) in (b'a'..).zip(members) {
        let stored = if *method == 8 { deflate(data) } else { data.clone() };
        let shorts = [20, *flags, *method, 0, 0].map(u16::to_le_bytes);
        let longs = [crc32fast::hash(data), stored.len() as u32, data.len() as u32, 1]
            .map(u32::to_le_bytes);
        let common = [shorts.as_flattened(), longs.as_flattened()].concat();
        let offset = (file.len() as u32).to_le_bytes();
        directory.extend([&b"PK\x01\x02\x14\0"[..], &common, &[0; 10], &offset, &[name]].concat());
        file.extend([&b"PK\x03\x04"[..], &common, &[name], &stored].concat());
    }
    let end = [0, members.len() as u32 * 0x10001, directory.len() as u32, file.len() as u32]
        .map(u32::to_le_bytes);
    [&file[..], &directory, b"PK\x05\x06", end.as_flattened(), &[0; 2]].concat()
}

fn pdf(streams: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let objects = streams.iter().enumerate().flat_map(|(number, (dictionary, data))| {
        let head = format!("{} 0 obj\n<<{dictionary}>>\nstream\n", number + 1);
        [head.replace("LEN", &data.len().to_string()).as_bytes(), data, b"\nendstream\nendobj\n"]
            .concat()
    });
    b"%PDF-1.4\n".iter().copied().chain(objects).chain(*b"%%EOF\n").collect()
}

fn document() -> Vec<u8> {
    let samples = picture(shape([61, 47, 3, 1], U8));
    let filtered: Vec<u8> = samples.chunks(61 * 3).flat_map(|row| [&[0], row].concat()).collect();
    let image = "/Subtype/Image/Width 61/Height 47/BitsPerComponent 8/Filter/FlateDecode";
    pdf(&[
        ("/Filter /FlateDecode /Length 9 0 R", zlib(&b"0 0 m 9 9 l S\n".repeat(99))),
        (&format!("{image}/ColorSpace 8 0 R/Length LEN"), zlib(&samples)),
        (
            &format!(
                "{image}/ColorSpace/DeviceRGB/DecodeParms<</Predictor 15/Colors 3/Columns 61>>"
            ),
            zlib(&filtered),
        ),
        ("/Filter [/DCTDecode] /Length LEN", JPEG.to_vec()),
    ])
}

fn mrc(order: ByteOrder) -> Vec<u8> {
    let word = |n: u32| if order == ByteOrder::Big { n.to_be_bytes() } else { n.to_le_bytes() };
    let mut header = [40, 30, 2, 1].map(word).as_flattened().to_vec();
    header.resize(1024 + 80, 0);
    header[92..96].copy_from_slice(&word(80));
    header[208..212].copy_from_slice(b"MAP ");
    [header, laid_out(shape([40, 30, 1, 2], I16), [1, 1, 40, 1200], order)].concat()
}

/// CDF-1 with two records of a time and of a field of 40 by 30.
fn netcdf() -> Vec<u8> {
    let name = |letter: u8| u32::from(letter) << 24;
    let dimensions = [10, 3, 1, name(b't'), 0, 1, name(b'y'), 30, 1, name(b'x'), 40];
    let time = [1, name(b't'), 1, 0, 0, 0, 4, 4, 200];
    let field = [1, name(b'f'), 3, 0, 1, 2, 12, 1, 1, name(b'u'), 2, 1, name(b'K'), 5, 4800, 204];
    let words = [&[0x4344_4601, 2][..], &dimensions, &[0, 0, 11, 2], &time, &field].concat();
    let mut file: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).collect();
    file.resize(200, 0);
    let samples = laid_out(shape([40, 30, 1, 2], F32), [1, 1, 40, 1200], ByteOrder::Big);
    samples.chunks(4800).for_each(|record| file.extend([&[0, 0, 0, 7], record].concat()));
    file
}

/// The sources of golden streams.
pub fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let png = written(&rgb().1, image::ImageFormat::Png);
    vec![
        ("tar", tar(numbered([pgm(60, 50), b"a note".to_vec(), png.clone(), JPEG.to_vec()]))),
        ("zip", zip(&[(0, 8, pgm(60, 50)), (0, 0, png), (0, 8, b"<p/>".repeat(99))])),
        ("pdf", document()),
        ("mrc", mrc(ByteOrder::Little)),
        ("netcdf", netcdf()),
        ("jpeg", JPEG.to_vec()),
    ]
}

/// A picture that no other number gives.
fn slice(number: u64, side: usize) -> Vec<u8> {
    let mut file = pgm(side, side);
    file[20..]
        .iter_mut()
        .zip(noise(side * side, number + 1))
        .for_each(|(sample, noise)| *sample ^= noise & 3);
    file
}

fn members(archive: &[u8]) -> Vec<Member> {
    Original::open(Cursor::new(archive), &DecodeOptions::default()).unwrap().members().unwrap()
}

#[test]
fn alike_neighbours_become_frames_and_each_member_has_its_reason() {
    let long_name = "deep/".repeat(40) + "note";
    let mut files = numbered([
        slice(0, 90),
        slice(1, 90),
        slice(2, 90),
        slice(3, 70),
        pgm(90, 90)[..999].to_vec(),
    ]);
    files.insert(1, (long_name.clone(), b"words".to_vec()));
    let file = tar(files.clone());
    let (archive, report) = archive(&file);
    assert_eq!(report.shapes(), [shape([90, 90, 1, 3], U8), shape([70, 70, 1, 1], U8)]);
    assert_eq!((report.format(), report.passed_over()), ("tar", Some(Reason::Damaged)));
    let members = members(&archive);
    let reasons: Vec<_> = members.iter().map(Member::reason).collect();
    assert_eq!(
        reasons,
        [None, Some(Reason::UnknownFormat), None, None, None, Some(Reason::Damaged)]
    );
    for (member, (name, data)) in members.iter().zip(&files) {
        let range = member.data_range();
        assert_eq!((member.name(), member.kind()), (name.as_bytes(), MemberKind::File));
        assert!(file[range.start as usize..range.end as usize] == *data);
    }
    assert!(members.windows(2).all(|pair| pair[0].range().end == pair[1].range().start));
}

#[test]
fn a_tar_of_the_general_coder_still_lists_its_members() {
    let (archive, report) = archive(&tar(numbered([b"one".to_vec(), b"two".to_vec()])));
    assert_eq!(report.reason(), Some(Reason::NoImage));
    assert_eq!(members(&archive).iter().map(Member::name).collect::<Vec<_>>(), [b"d/0", b"d/1"]);
}

#[test]
fn zip_members_are_unwrapped_unless_they_are_encrypted_or_of_another_method() {
    let file = zip(&[
        (0, 8, slice(0, 90)),
        (0, 0, slice(1, 90)),
        (1, 0, noise(99, 1)),
        (0, 12, noise(99, 2)),
    ]);
    let (archive, report) = archive(&file);
    assert_eq!((report.format(), report.shapes()), ("zip", &[shape([90, 90, 1, 2], U8)][..]));
    let reasons: Vec<_> = members(&archive).iter().map(Member::reason).collect();
    assert_eq!(reasons, [None, None, Some(Reason::Encrypted), Some(Reason::OtherCompression)]);
}

#[test]
fn a_pdf_gives_its_images_and_its_jpeg() {
    let (archive, report) = archive(&document());
    let frame = shape([61, 47, 3, 1], U8);
    assert_eq!((report.format(), report.passed_over()), ("pdf", None));
    assert!(report.codecs().any(|(name, _)| name == "jpeg"));
    assert!(
        decode(&archive, &crate::archives::stored()).unwrap().as_bytes()
            == picture(frame).repeat(2)
    );
}

#[test]
fn maps_and_fields() {
    let (map, field) = (shape([40, 30, 1, 2], I16), shape([40, 30, 1, 2], F32));
    check(&mrc(ByteOrder::Little), "mrc", map, &picture(map));
    check(&mrc(ByteOrder::Big), "mrc", map, &picture(map));
    check(&netcdf(), "netcdf", field, &picture(field));
}

#[test]
fn a_jpeg_is_found_among_any_bytes() {
    // The second lies across the end of the first MiB that is searched.
    for lead in [0, 77, (1 << 20) - 2] {
        let (_, report) = archive(&[&noise(lead, 1)[..], JPEG, b"a trailer"].concat());
        assert_eq!((report.reason(), report.codecs().collect()), (None, vec![("jpeg", 1)]));
    }
}

#[test]
fn a_changed_or_cut_container_still_comes_back() {
    let options = EncodeOptions::default().with_level(Level::FAST);
    let files = samples().into_iter().map(|(_, file)| file).chain([gzip(&samples()[1].1)]);
    for whole in files {
        for (case, random) in noise(240, whole.len() as u64).chunks(4).enumerate() {
            let mut file = whole.clone();
            let at = usize::from(u16::from_le_bytes([random[0], random[1]])) % file.len();
            let at = [at, at % 160, file.len() - 1 - at % 160][case % 3];
            file[at] = [0, 0xff, b'9', random[2]][usize::from(random[3] % 4)];
            round_trip(&file[..if case % 4 == 3 { at } else { file.len() }], &options);
        }
    }
}

/// A reader that counts the bytes it gives.
struct Counted<'a>(Cursor<&'a [u8]>, &'a std::cell::Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(out).inspect(|len| self.1.set(self.1.get() + len))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, target: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(target)
    }
}

#[test]
fn a_long_tar_streams_and_a_member_is_read_or_lost_with_only_its_group() {
    let files = numbered((0..3600).map(|number| slice(number, 96)));
    let (file, options) = (tar(files.clone()), EncodeOptions::default().with_level(Level::FAST));
    let (mut archive, mut piped) = (Vec::new(), Vec::new());
    compress(Cursor::new(&file), &mut archive, &options).unwrap();
    compress_stream(&file[..], &mut piped, &options.clone().with_threads(3)).unwrap();
    assert!(file.len() > 32 << 20 && archive == piped);

    let (read, mut data) = (Default::default(), vec![0; files[2000].1.len()]);
    let mut original =
        Original::open(Counted(Cursor::new(&archive), &read), &DecodeOptions::default()).unwrap();
    let member = original.members().unwrap().swap_remove(2000);
    original.seek(SeekFrom::Start(member.data_range().start)).unwrap();
    original.read_exact(&mut data).unwrap();
    assert!(data == files[2000].1 && read.get() < archive.len() / 50);

    // A flipped bit in the middle one of each kind of record.
    let (records, mut end) = (crate::golden::records::split(&archive), 5);
    let ends = records.iter().map(|(kind, payload)| {
        end += 5 + crate::golden::records::varint(payload.len() as u64).len() + payload.len();
        (kind & 0x7f, end)
    });
    let ends: Vec<_> = ends.collect();
    for (kind, most) in [(1, 0), (2, 32), (4, 130), (5, 0), (0x43, 0), (0x44, 0), (0x45, 0)] {
        let of_kind: Vec<_> = ends.iter().filter(|record| record.0 == kind).collect();
        let (mut damaged, mut salvaged) = (archive.clone(), Vec::new());
        damaged[of_kind[of_kind.len() / 2].1 - 6] ^= 4;
        let report =
            salvage(Cursor::new(&damaged), &mut salvaged, &DecodeOptions::default()).unwrap();
        let lost: Vec<_> = report.lost_members().collect();
        assert!(
            report.damage().len() == 1 && is_right_but_for(report.lost(), &salvaged, &file),
            "{kind}"
        );
        assert!(lost.len() <= most && lost.is_empty() == (most == 0), "{kind}: {}", lost.len());

        let mut original =
            Original::open(Cursor::new(&damaged), &DecodeOptions::default()).unwrap();
        assert_eq!((original.len(), original.members().unwrap().len()), (file.len() as u64, 3600));
        for member in lost.get(lost.len() / 2).into_iter().chain([&member]) {
            original.seek(SeekFrom::Start(member.data_range().start)).unwrap();
            assert_eq!(original.read_exact(&mut data).is_err(), lost.contains(member), "{kind}");
        }
    }
}
