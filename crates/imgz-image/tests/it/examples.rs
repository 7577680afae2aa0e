//! The manual's Rust examples, word for word. This crate is the lowest that sees all they use.

use std::fs;
use std::path::Path;

type Outcome = Result<(), Box<dyn std::error::Error>>;

#[test]
fn every_rust_example_is_in_this_file() {
    let words = |text: &str| text.split_whitespace().collect::<String>();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let within = |folder| fs::read_dir(root.join(folder)).unwrap().map(|at| at.unwrap().path());
    // A stage crate runs its README as a doctest, which shows that it needs no other crate.
    let runs_its_readme = |folder: &Path| {
        fs::read_to_string(folder.join("src/lib.rs"))
            .is_ok_and(|code| code.contains("../README.md"))
    };
    let folders = within("crates").chain([root.clone()]).filter(|folder| !runs_its_readme(folder));
    let readmes = folders.map(|folder| folder.join("README.md"));
    let (ours, mut count) = (words(include_str!("examples.rs")), 0);
    for path in within("docs").chain(readmes).filter(|path| path.extension().unwrap() == "md") {
        for rest in fs::read_to_string(&path).unwrap().split("```rust").skip(1) {
            let example = rest.split_once("```").unwrap().0;
            assert!(ours.contains(&words(example)), "{path:?} has another example:{example}");
            count += 1;
        }
    }
    assert!(count > 5);
}

#[test]
fn the_crates_readme() -> Outcome {
    use imgz::{DecodeOptions, EncodeOptions, SampleType, Shape, View};

    let samples: Vec<u16> = (0..64 * 48).collect();
    let shape = Shape::new(64, 48, 1, SampleType::U16)?;
    let stream = imgz::encode(View::new(&samples, shape)?, &EncodeOptions::default())?;

    let raster = imgz::decode(&stream, &DecodeOptions::default())?;
    assert_eq!(raster.to_vec::<u16>()?, samples);
    Ok(())
}

/// No other test here uses a relative path.
#[test]
#[cfg(feature = "files")]
fn the_library_page() -> Outcome {
    std::env::set_current_dir(env!("CARGO_TARGET_TMPDIR"))?;
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../corpus/golden/streams");
    fs::write("photo.imgz", fs::read(golden.join("png.imgz"))?)?;
    let tiff = File::open(golden.join("tiff-lzw-pages.imgz"))?;
    imgz::decompress(tiff, File::create("scan.tif")?, &DecodeOptions::default())?;

    use imgz::{DecodeOptions, EncodeOptions, Level, SampleType, Shape, View};

    let shape = Shape::new(512, 512, 1, SampleType::U16)?.with_frames(4)?;
    let samples = vec![1000u16; 512 * 512 * 4];
    let options = EncodeOptions::default().with_level(Level::new(5)?).with_threads(4);
    let stream = imgz::encode(View::new(&samples, shape)?, &options)?;

    let raster = imgz::decode(&stream, &DecodeOptions::default())?;
    assert_eq!(raster.to_vec::<u16>()?, samples);

    use imgz::{Decoder, Encoder, Region, ViewMut};
    use std::fs::File;

    let mut encoder = Encoder::new(File::create("stack.imgz")?, shape, &options)?;
    for rows in samples.chunks(512 * 64) {
        encoder.write_rows(View::new(rows, Shape::new(512, 64, 1, SampleType::U16)?)?)?;
    }
    encoder.finish()?;

    let mut decoder = Decoder::new(File::open("stack.imgz")?, &DecodeOptions::default())?;
    let region = Region::new(256, 128, 100, 50).with_frames(2..3);
    let mut crop = vec![0u16; 100 * 50];
    decoder.read_region(region, ViewMut::new(&mut crop, region.shape_in(shape)?)?)?;
    assert_eq!(crop, [1000; 100 * 50]);

    let mut archive = Vec::new();
    let report = imgz::compress(File::open("scan.tif")?, &mut archive, &EncodeOptions::default())?;
    println!("{}", report.to_json());
    imgz::decompress(&archive[..], File::create("again.tif")?, &DecodeOptions::default())?;
    assert_eq!(fs::read("again.tif")?, fs::read("scan.tif")?);

    use std::io::Cursor;

    let mut pictures = imgz::Pictures::open(Cursor::new(archive), &DecodeOptions::default())?;
    let picture = pictures.picture(0, 0)?;
    println!("{}", picture.to_json());
    let corner = pictures.read_view(&picture, Region::new(0, 0, 8, 8), None)?;
    assert_eq!(corner.shape().sample_type(), SampleType::U8);

    imgz_image::register();
    let photo = image::open("photo.imgz")?;
    photo.write_with_encoder(imgz_image::ImgzEncoder::new(File::create("copy.imgz")?))?;
    assert_eq!(image::open("copy.imgz")?, photo);
    Ok(())
}

#[test]
fn one_stage_alone() -> Outcome {
    use imgz_lzw::{Dialect, lossy};

    // Lossy LZW under a distance of your own. Any GIF decoder reads the result.
    let symbols: Vec<u8> = (0..4000u32).map(|n| (n / 40 + n * n % 3) as u8).collect();
    let distance = |wanted: u8, sent: u8| f32::from(wanted.abs_diff(sent));
    let mut codes = Vec::new();
    lossy::Coder::greedy(2.0)?.encode(&symbols, Dialect::gif(8)?, &distance, &mut codes)?;

    let mut sent = vec![0; symbols.len()];
    imgz_lzw::decode(&codes, Dialect::gif(8)?, &mut sent)?;
    assert!(sent != symbols && symbols.iter().zip(sent).all(|(&a, b)| distance(a, b) <= 2.0));
    Ok(())
}
