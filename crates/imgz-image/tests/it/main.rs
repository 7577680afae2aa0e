//! imgz as users of `image` meet it.

mod examples;

use std::io::Cursor;
use std::path::Path;

use image::{DynamicImage, ImageError, ImageReader, Limits, Rgba, Rgba32FImage};
use imgz::{SampleType, Shape, View};
use imgz_image::{ImgzEncoder, register};

fn picture() -> DynamicImage {
    let pixel = |x: u32, y: u32| Rgba([x, y, x * y % 97, 99 - x].map(|value| value as f32 / 99.0));
    Rgba32FImage::from_fn(70, 50, pixel).into()
}

fn encoded(image: &DynamicImage) -> Vec<u8> {
    let mut stream = Vec::new();
    image.write_with_encoder(ImgzEncoder::new(&mut stream)).unwrap();
    stream
}

#[test]
fn every_colour_type_opens_by_suffix_and_by_content() {
    register();
    assert!(!register());
    let picture = picture();
    let images: [DynamicImage; 10] = [
        picture.to_luma8().into(),
        picture.to_luma_alpha8().into(),
        picture.to_rgb8().into(),
        picture.to_rgba8().into(),
        picture.to_luma16().into(),
        picture.to_luma_alpha16().into(),
        picture.to_rgb16().into(),
        picture.to_rgba16().into(),
        picture.to_rgb32f().into(),
        picture,
    ];
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("opened-by-image.imgz");
    for image in images {
        let stream = encoded(&image);
        std::fs::write(&path, &stream).unwrap();
        assert_eq!(image::open(&path).unwrap(), image);
        assert_eq!(image::load_from_memory(&stream).unwrap(), image);
    }
}

#[test]
fn a_stack_gives_its_first_frame_and_signed_samples_are_refused() {
    register();
    let stream = |sample_type| {
        let shape = Shape::new(2, 1, 1, sample_type).unwrap().with_frames(2).unwrap();
        let view = View::packed(&[1, 2, 3, 4, 5, 6, 7, 8], shape).unwrap();
        imgz::encode(view, &Default::default()).unwrap()
    };
    let first = image::load_from_memory(&stream(SampleType::U16)).unwrap();
    assert_eq!(first.into_luma16().into_raw(), [0x201, 0x403]);
    let refused = image::load_from_memory(&stream(SampleType::I16));
    assert!(matches!(refused, Err(ImageError::Unsupported(_))), "{refused:?}");
}

#[test]
fn damage_and_limits_are_errors() {
    register();
    let stream = encoded(&picture());
    for len in [5, stream.len() / 2, stream.len() - 1] {
        let cut = image::load_from_memory(&stream[..len]);
        assert!(matches!(cut, Err(ImageError::Decoding(_))), "{len}: {:?}", cut.err());
    }
    let (mut narrow, mut small) = (Limits::default(), Limits::default());
    narrow.max_image_width = Some(69);
    small.max_alloc = Some(70 * 50 * 16 + 100);
    for limits in [narrow, small] {
        let mut reader = ImageReader::new(Cursor::new(&stream)).with_guessed_format().unwrap();
        reader.limits(limits);
        assert!(matches!(reader.decode(), Err(ImageError::Limits(_))));
    }
}

#[cfg(feature = "files")]
#[test]
fn a_compressed_file_opens_as_the_original_does() {
    use image::ImageDecoder;
    use image::ImageEncoder;

    register();
    let image = DynamicImage::from(picture().to_rgb8());
    let (mut png, mut archive) = (Vec::new(), Vec::new());
    let mut encoder = image::codecs::png::PngEncoder::new(&mut png);
    encoder.set_icc_profile(b"a profile".into()).unwrap();
    image.write_with_encoder(encoder).unwrap();
    imgz::compress(Cursor::new(&png), &mut archive, &Default::default()).unwrap();
    let reader = ImageReader::new(Cursor::new(&archive)).with_guessed_format().unwrap();
    let mut decoder = reader.into_decoder().unwrap();
    assert_eq!(decoder.icc_profile().unwrap().unwrap(), b"a profile");
    assert_eq!(DynamicImage::from_decoder(decoder).unwrap(), image);
}
