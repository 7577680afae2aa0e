//! Each scanner finds the right samples, in files that other code wrote or that follow the
//! format's specification.

use std::io::Cursor;

use image::{DynamicImage, ImageFormat};
use imgz::SampleType::{F32, I16, U8, U16};
use imgz::*;
use tiff::encoder::{Compression, DeflateLevel, Predictor, TiffEncoder, colortype};

use crate::archives::{archive, round_trip};
use crate::pictures::{noise, picture, shape};

/// Checks that `file` comes back, and that its one raster has these samples.
pub fn check(file: &[u8], format: &str, shape: Shape, samples: &[u8]) {
    let (archive, report) = archive(file);
    assert_eq!(report.format(), format);
    let raster = decode(&archive, &crate::archives::stored());
    let raster = raster.unwrap_or_else(|error| panic!("{shape}: {error}; {report:?}"));
    assert_eq!(raster.shape(), shape);
    assert!(raster.as_bytes() == samples, "{format} {shape}");
    damage_is_survived(file);
}

/// A file with a changed header, or cut short, still comes back.
fn damage_is_survived(file: &[u8]) {
    let options = EncodeOptions::default().with_level(Level::FAST);
    for (n, random) in noise(90, file.len() as u64).chunks(3).enumerate() {
        let mut file = file.to_vec();
        let at = usize::from(random[0]).min(file.len() - 1);
        let at = if n % 2 == 0 { at } else { file.len() - 1 - at };
        file[at] = [0, 0xff, b'9', random[1]][usize::from(random[2] % 4)];
        round_trip(&file[..if n % 8 == 7 { at } else { file.len() }], &options);
    }
}

/// The samples of `shape` laid out with other strides, counted in samples.
pub fn laid_out(shape: Shape, strides: [isize; 4], order: ByteOrder) -> Vec<u8> {
    let [channel, pixel, row, frame] =
        strides.map(|stride| stride * shape.sample_type().size() as isize);
    let mut bytes = vec![0; shape.byte_len()];
    let mut view =
        ViewMut::from_bytes(&mut bytes, shape, Strides::new(channel, pixel, row, frame), order)
            .unwrap();
    view.copy_from(View::packed(&picture(shape), shape).unwrap()).unwrap();
    bytes
}

pub fn rgb() -> (Shape, DynamicImage) {
    let shape = shape([61, 47, 3, 1], U8);
    (shape, image::RgbImage::from_raw(61, 47, picture(shape)).unwrap().into())
}

pub fn written(image: &DynamicImage, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.write_to(&mut file, format).unwrap();
    file.into_inner()
}

#[test]
fn files_of_the_image_crate() {
    let (shape, image) = rgb();
    for (format, name) in [
        (ImageFormat::Png, "png"),
        (ImageFormat::Bmp, "bmp"),
        (ImageFormat::Pnm, "pnm"),
        (ImageFormat::Tiff, "tiff"),
    ] {
        check(&written(&image, format), name, shape, &picture(shape));
    }
}

#[test]
fn gif_frames_are_indices() {
    let frame = |n| {
        image::Frame::new(image::RgbaImage::from_fn(90, 70, |x, y| {
            image::Rgba([(x + y + n) as u8, 0, 0, 255])
        }))
    };
    let mut file = Vec::new();
    image::codecs::gif::GifEncoder::new(&mut file).encode_frames([frame(0), frame(5)]).unwrap();
    let (archive, _) = archive(&file);
    let info = Decoder::new(&archive[..], &crate::archives::stored()).unwrap().info();
    assert!(info.is_indexed() && info.shape() == shape([90, 70, 1, 2], U8));
    damage_is_survived(&file);
}

pub fn tiff_stack(compression: Compression, predictor: Predictor) -> (Shape, Vec<u8>) {
    let shape = shape([50, 40, 3, 2], U16);
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new_big(&mut file)
        .unwrap()
        .with_compression(compression)
        .with_predictor(predictor);
    for frame in
        Raster::from_bytes(picture(shape), shape).unwrap().to_vec::<u16>().unwrap().chunks(6000)
    {
        let mut page = encoder.new_image::<colortype::RGB16>(50, 40).unwrap();
        page.rows_per_strip(17).unwrap();
        page.write_data(frame).unwrap();
    }
    (shape, file.into_inner())
}

#[test]
fn compressed_tiff_pages_become_frames() {
    let deflate = Compression::Deflate(DeflateLevel::Best);
    for (compression, predictor) in [
        (Compression::Lzw, Predictor::Horizontal),
        (deflate, Predictor::Horizontal),
        (Compression::Packbits, Predictor::None),
    ] {
        let (shape, file) = tiff_stack(compression, predictor);
        check(&file, "tiff", shape, &picture(shape));
    }
}

#[test]
fn a_damaged_strip_is_kept_but_not_passed_off_as_pixels() {
    let (_, mut file) = tiff_stack(Compression::Lzw, Predictor::None);
    let middle = file.len() * 3 / 4;
    file[middle..][..40].fill(0xff);
    let (archive, _) = archive(&file);
    assert_eq!(
        decode(&archive, &crate::archives::stored()).unwrap_err().kind(),
        ErrorKind::Corrupt
    );
}

/// A big-endian TIFF with one directory, whose next directory is itself.
pub fn looping_tiff(fields: &[(u16, u16, u32, u32)], data: &[u8]) -> Vec<u8> {
    let mut file = [&b"MM\0*\0\0\0\x08\0"[..], &[fields.len() as u8]].concat();
    for (tag, kind, count, value) in fields {
        file.extend(
            [
                &tag.to_be_bytes()[..],
                &kind.to_be_bytes(),
                &count.to_be_bytes(),
                &value.to_be_bytes(),
            ]
            .concat(),
        );
    }
    file.extend(8u32.to_be_bytes());
    file.resize(200, 0);
    [&file, data].concat()
}

#[test]
fn an_imagej_stack_behind_one_directory_has_all_its_planes() {
    let shape = shape([40, 30, 1, 6], U16);
    let text = b"ImageJ=1.54\nimages=6\nslices=6\n\0\0";
    let fields = [
        (256, 4, 1, 40),
        (257, 4, 1, 30),
        (258, 4, 1, 16),
        (270, 2, 32, 200),
        (273, 4, 1, 232),
        (279, 4, 1, 2400),
    ];
    let data = [&text[..], &laid_out(shape, [1, 1, 40, 1200], ByteOrder::Big)].concat();
    check(&looping_tiff(&fields, &data), "tiff", shape, &picture(shape));
}

#[test]
fn huge_claims_go_to_the_general_coder() {
    let tiff = looping_tiff(
        &[
            (256, 4, 1, u32::MAX),
            (257, 4, 1, 1 << 20),
            (259, 4, 1, 5),
            (273, 4, 1, 200),
            (279, 4, 1, 4),
        ],
        &[0x80; 4],
    );
    let gif = b"GIF89a\xff\xff\xff\xff\0\0\0,\0\0\0\0\xff\xff\xff\xff\0\x02\x02\x44\x01\0;";
    for file in
        [&tiff[..], gif, b"P6 4000000000 400000000 255\nabc", b"P2 4000000000 400000000 255\n1 2"]
    {
        assert_eq!(archive(file).1.reason(), Some(Reason::Damaged));
    }
}

#[test]
fn a_strip_that_expands_far_beyond_its_rows_is_not_followed() {
    // PackBits: two bytes give 128.
    let fields = [
        (256, 4, 1, 10),
        (257, 4, 1, 10),
        (258, 4, 1, 8),
        (259, 4, 1, 32773),
        (273, 4, 1, 200),
        (279, 4, 1, 40_000),
    ];
    assert_eq!(
        archive(&looping_tiff(&fields, &[0x81, 0].repeat(20_000))).1.reason(),
        Some(Reason::OverLimit)
    );
}

#[test]
fn the_pnm_family() {
    let grey = shape([50, 40, 1, 1], U16);
    let numbers = Raster::from_bytes(picture(grey), grey).unwrap().to_vec::<u16>().unwrap();
    let text: String = numbers.iter().map(|number| format!("{number}\n")).collect();
    check(format!("P2\n# a comment\n50 40\n999\n{text}").as_bytes(), "pnm", grey, &picture(grey));

    let colour = shape([30, 20, 3, 1], F32);
    let file =
        [&b"PF\n30 20\n-1.0\n"[..], &laid_out(colour, [1, 3, -90, 0], ByteOrder::Little)].concat();
    check(&file, "pnm", colour, &picture(colour));
    let archive = archive(&file).0;
    let mut decoder = Decoder::new(Cursor::new(&archive), &crate::archives::stored()).unwrap();
    let (top, mut row) = (shape([30, 1, 3, 1], F32), vec![0; 360]);
    decoder.read_region(Region::new(0, 2, 30, 1), ViewMut::packed(&mut row, top).unwrap()).unwrap();
    assert_eq!(row, picture(colour)[720..1080]);
    decoder.read_rows(ViewMut::packed(&mut row, top).unwrap()).unwrap();
    assert_eq!(row, picture(colour)[..360]);
}

#[test]
fn npy_in_both_orders() {
    let file = |order: &str, axes: &str, data: Vec<u8>| {
        let text = format!("{{'descr': '>i2', 'fortran_order': {order}, 'shape': ({axes}), }}");
        [b"\x93NUMPY\x01\x00\x76\x00", format!("{text:<117}\n").as_bytes(), &data].concat()
    };
    let (stack, colour) = (shape([40, 30, 1, 5], I16), shape([40, 30, 3, 1], I16));
    let big = ByteOrder::Big;
    check(
        &file("False", "5, 30, 40", laid_out(stack, [1, 1, 40, 1200], big)),
        "npy",
        stack,
        &picture(stack),
    );
    check(
        &file("True", "30, 40, 5", laid_out(stack, [1, 30, 1, 1200], big)),
        "npy",
        stack,
        &picture(stack),
    );
    check(
        &file("True", "30, 40, 3", laid_out(colour, [1200, 30, 1, 0], big)),
        "npy",
        colour,
        &picture(colour),
    );
}

pub fn fits_unit(cards: &[&str], data: &[u8]) -> Vec<u8> {
    let header: String = cards
        .iter()
        .map(|card| card.split_once('=').unwrap())
        .map(|(key, value)| format!("{key:<8}= {value:<70}"))
        .collect();
    let mut bytes = [format!("{:<2880}", header + "END").as_bytes(), data].concat();
    bytes.resize(bytes.len().next_multiple_of(2880), 0);
    bytes
}

#[test]
fn a_fits_cube_after_a_table() {
    let cube = shape([40, 30, 1, 3], F32);
    let file = [
        fits_unit(&["SIMPLE=T", "BITPIX=8", "NAXIS=0"], &[]),
        fits_unit(
            &["XTENSION='BINTABLE'", "BITPIX=8", "NAXIS=2", "NAXIS1=8", "NAXIS2=9", "PCOUNT=3000"],
            &[1; 3072],
        ),
        fits_unit(
            &[
                "XTENSION='IMAGE   '",
                "BITPIX=-32 / floats",
                "NAXIS=3",
                "NAXIS1=40",
                "NAXIS2=30",
                "NAXIS3=3",
            ],
            &laid_out(cube, [1, 1, 40, 1200], ByteOrder::Big),
        ),
    ];
    check(&file.concat(), "fits", cube, &picture(cube));
}

#[test]
fn a_nifti_volume() {
    let volume = shape([40, 30, 1, 6], I16);
    let mut file = vec![0; 368];
    let axes = [5u16, 40, 30, 3, 0, 2].map(u16::to_le_bytes);
    for (at, bytes) in [
        (0, &348u32.to_le_bytes()[..]),
        (40, axes.as_flattened()),
        (70, &[4, 0]),
        (108, &368f32.to_le_bytes()),
        (344, b"n+1\0"),
    ] {
        file[at..][..bytes.len()].copy_from_slice(bytes);
    }
    check(&[file, picture(volume)].concat(), "nifti", volume, &picture(volume));
}

/// Two pages of deflated strips that need corrections. The `tiff` crate may be built with zlib
/// itself, whose streams need none, so that keeping only the pixels would save nothing.
fn tiff_not_from_zlib() -> (Shape, Vec<u8>) {
    use tiff::tags::Tag;

    let (shape, mut file) = (shape([50, 40, 3, 2], U16), Cursor::new(Vec::new()));
    let mut encoder = TiffEncoder::new_big(&mut file).unwrap();
    for frame in
        Raster::from_bytes(picture(shape), shape).unwrap().to_vec::<u16>().unwrap().chunks(6000)
    {
        let mut page = encoder.image_directory().unwrap();
        let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
        for strip in frame.chunks(17 * 150) {
            let step =
                |at: usize| strip[at].wrapping_sub(if at % 150 < 3 { 0 } else { strip[at - 3] });
            let steps: Vec<u8> = (0..strip.len()).flat_map(|at| step(at).to_ne_bytes()).collect();
            let stream = miniz_oxide::deflate::compress_to_vec_zlib(&steps, 1);
            offsets.push(page.write_data(&stream[..]).unwrap());
            lengths.push(stream.len() as u64);
        }
        for (tag, value) in [
            (Tag::ImageWidth, 50u16),
            (Tag::ImageLength, 40),
            (Tag::Compression, 8),
            (Tag::PhotometricInterpretation, 2),
            (Tag::SamplesPerPixel, 3),
            (Tag::RowsPerStrip, 17),
            (Tag::Predictor, 2),
        ] {
            page.write_tag(tag, value).unwrap();
        }
        page.write_tag(Tag::BitsPerSample, &[16u16; 3][..]).unwrap();
        page.write_tag(Tag::StripOffsets, &offsets[..]).unwrap();
        page.write_tag(Tag::StripByteCounts, &lengths[..]).unwrap();
        page.finish().unwrap();
    }
    (shape, file.into_inner())
}

#[test]
fn pixels_only_gives_a_smaller_archive_of_the_same_picture() {
    let pixels_only = |file: &[u8], format| {
        let (mut smaller, mut restored) = (Vec::new(), Vec::new());
        let options = EncodeOptions::default().with_pixels_only(true);
        assert_eq!(
            compress(Cursor::new(file), &mut smaller, &options).unwrap().promise(),
            Promise::Pixels
        );
        assert!(smaller.len() < archive(file).0.len());
        assert_eq!(
            decompress(&smaller[..], &mut restored, &DecodeOptions::default()).unwrap().promise(),
            Promise::Pixels
        );
        let load = |file| image::load_from_memory_with_format(file, format).unwrap();
        assert!(load(&restored) == load(file));
        restored
    };
    let png = [written(&rgb().1, ImageFormat::Png), b"after the end".to_vec()].concat();
    let restored = pixels_only(&png, ImageFormat::Png);
    assert!(restored[..33] == png[..33] && restored.ends_with(&png[png.len() - 25..]));

    let (shape, tiff) = tiff_not_from_zlib();
    check(&pixels_only(&tiff, ImageFormat::Tiff), "tiff", shape, &picture(shape));
    let exact =
        round_trip(&crate::archives::pgm(50, 50), &EncodeOptions::default().with_pixels_only(true));
    assert_eq!(exact.1.promise(), Promise::Identical);
}
