//! Cooper, appendix B and tables 4-1, 4-40, 6-4 and 7-1 to 7-4. The natural images are the ten Kodak
//! images that we can name.

#![allow(
    clippy::approx_constant,
    reason = "two of the thesis's ratios happen to look like constants"
)]

use std::collections::BTreeMap;
use std::path::Path;

use imgz_predict::Named;

use super::{Picture, Result, Worker, files_of, print_head, print_row};

/// The thesis's name for an image, its Kodak number, and its ratios with Huffman coding alone,
/// with XOR and Huffman coding, and in full mode.
const TABLE: [(&str, u8, [f64; 3]); 10] = [
    ("building_front", 1, [1.1124, 1.2312, 1.2525]),
    ("door", 2, [1.4320, 1.5989, 1.6626]),
    ("hats", 3, [1.1228, 1.6342, 1.9913]),
    ("bikes", 5, [1.0819, 1.2652, 1.3288]),
    ("flower_window", 7, [1.1345, 1.5245, 1.9175]),
    ("buildings", 8, [1.0458, 1.2501, 1.2588]),
    ("statue", 17, [1.0979, 1.5117, 1.6638]),
    ("barn", 22, [1.1085, 1.4349, 1.4684]),
    ("birds", 23, [1.0991, 1.7572, 1.9618]),
    ("mural_home", 24, [1.1187, 1.4146, 1.4426]),
];

/// Table 4-1: each predictor's mean absolute error on those ten, in hundredths.
const ERRORS: [(Named, [u16; 10]); 10] = [
    (Named::North, [1407, 518, 483, 1306, 626, 1407, 584, 690, 368, 953]),
    (Named::West, [1147, 468, 356, 1214, 454, 1650, 553, 742, 381, 988]),
    (Named::NorthEast, [1821, 684, 604, 1696, 752, 2199, 729, 931, 492, 1253]),
    (Named::NorthWest, [1713, 612, 485, 1525, 754, 2368, 715, 924, 465, 1255]),
    (Named::Med, [864, 378, 320, 964, 342, 862, 445, 545, 289, 765]),
    (Named::GedComplex, [911, 376, 328, 1017, 358, 869, 461, 572, 293, 812]),
    (Named::Ged, [967, 436, 368, 1036, 376, 907, 506, 619, 335, 840]),
    (Named::Gap, [876, 378, 322, 937, 352, 875, 428, 527, 272, 758]),
    (Named::Agsp, [942, 385, 267, 810, 308, 1011, 402, 562, 260, 768]),
    (Named::Gbsw, [917, 373, 260, 766, 293, 952, 386, 543, 251, 746]),
];

/// Table 4-40, over all 21 of the thesis's images: XOR and baselining, without and with the BWT.
const VARIANTS: [(&str, [f64; 4]); 11] = [
    ("linear1", [1.4337, 1.6147, 1.3965, 1.5815]),
    ("linear3", [1.4022, 1.5815, 1.3681, 1.5510]),
    ("linear4", [1.4189, 1.6235, 1.3671, 1.5707]),
    ("linear8", [1.4056, 1.6095, 1.3492, 1.5529]),
    ("block1", [1.4344, 1.6130, 1.3807, 1.5670]),
    ("block3", [1.4017, 1.5795, 1.3519, 1.5363]),
    ("block4", [1.4190, 1.6224, 1.3506, 1.5553]),
    ("block8", [1.4056, 1.6077, 1.3329, 1.5378]),
    ("adaptive1", [1.4208, 1.6031, 1.3735, 1.5608]),
    ("adaptive4", [1.4073, 1.6126, 1.3437, 1.5492]),
    ("adaptive8", [1.3940, 1.5991, 1.3263, 1.5318]),
];

fn pictures(corpus: &Path) -> Result<Vec<Picture>> {
    let open =
        |&(_, number, _): &(_, u8, _)| Picture::open(corpus, &format!("photo/kodim{number:02}"));
    TABLE.iter().map(open).collect()
}

pub(super) fn print(corpus: &Path) -> Result<()> {
    let pictures = pictures(corpus)?;
    print_ratios(&pictures)?;
    print_errors(&pictures)
}

fn print_ratios(pictures: &[Picture]) -> Result<()> {
    print_head(
        "Cooper, appendix B and table 7-1: compression ratio in colour, ours (the thesis's).",
        "image | Huffman | XOR-Huffman | full mode | across channels | default codec",
    );
    for ((name, _, published), picture) in TABLE.into_iter().zip(pictures) {
        let methods = ["xor-huffman:predictor=none", "xor-huffman", "cooper:colour=off"];
        let mut cells = Vec::new();
        for (method, published) in methods.into_iter().zip(published) {
            cells.push(format!("{:.3} ({published:.3})", picture.ratio(Some(method))?));
        }
        for method in [Some("cooper"), None] {
            cells.push(format!("{:.3}", picture.ratio(method)?));
        }
        print_row(name, cells);
    }
    Ok(())
}

fn print_errors(pictures: &[Picture]) -> Result<()> {
    print_head(
        "Cooper, table 4-1: mean absolute error on the ten images.",
        "predictor | ours | thesis",
    );
    for (predictor, published) in ERRORS {
        let mut ours = 0.0;
        for picture in pictures {
            for layer in imgz_classic::layers(picture.shape, &picture.samples)? {
                let pairs = layer.plane().rows().flatten().zip(layer.predictions(&predictor));
                let error: f64 =
                    pairs.map(|(sample, guess)| f64::from(sample.abs_diff(guess))).sum();
                ours += error / (picture.samples.len() * pictures.len()) as f64;
            }
        }
        let published = f64::from(published.iter().sum::<u16>()) / 1000.0;
        print_row(predictor.name(), [format!("{ours:.2}"), format!("{published:.2}")]);
    }
    Ok(())
}

pub(super) fn print_variants(corpus: &Path) -> Result<()> {
    let pictures = pictures(corpus)?;
    print_head(
        "Cooper, table 4-40: mean ratio with GBSW, ours on the ten images (the thesis's on its 21).",
        "LZW | XOR | baselined | XOR, BWT | baselined, BWT",
    );
    let stages = ["xor,bwt=off", "baseline,bwt=off", "xor,bwt=on", "baseline,bwt=on"];
    for (lzw, published) in VARIANTS {
        let mut cells = Vec::new();
        for (stages, published) in stages.into_iter().zip(published) {
            let method = format!("cooper:predictor=gbsw,colour=off,lzw={lzw},residual={stages}");
            let sum: f64 = pictures.iter().map(|p| p.ratio(Some(&method))).sum::<Result<_>>()?;
            cells.push(format!("{:.3} ({published:.3})", sum / pictures.len() as f64));
        }
        print_row(lzw, cells);
    }
    Ok(())
}

const FULL_MODE: &str = "cooper:colour=off";

pub(super) fn print_rivals(corpus: &Path) -> Result<()> {
    let mut worker = Worker::start()?;
    let mut read = |set| {
        files_of(corpus, set)?
            .iter()
            .map(|path| Picture::read(&mut worker, path))
            .collect::<Result<Vec<_>>>()
    };
    let (mut medical, synthetic) = (read("medical")?, read("screen")?);
    medical
        .retain(|picture| picture.shape.sample_type().size() == 2 && picture.shape.frames() == 1);
    let sets = [("natural", pictures(corpus)?), ("medical", medical), ("synthetic", synthetic)];

    print_head(
        "Cooper, tables 6-4, 7-2 and 7-4: mean compression ratio.",
        "images | full mode | JPEG-LS | PNG | deflate | default codec",
    );
    for (name, pictures) in &sets {
        let mut sums = [0.0; 5];
        for picture in pictures {
            sums[0] += picture.ratio(Some(FULL_MODE))?;
            for (sum, rival) in sums[1..].iter_mut().zip(["JPEG-LS", "PNG", "deflate"]) {
                *sum += picture.rival_ratio(&mut worker, rival)?;
            }
            sums[4] += picture.ratio(None)?;
        }
        print_row(
            &format!("{} {name}", pictures.len()),
            sums.map(|sum| format!("{:.2}", sum / pictures.len() as f64)),
        );
    }

    let stages = ["med", "gap", "gbsw", "linear1", "linear4", "block1", "block4"];
    print_head(
        "Cooper, table 6-4: how many planes the full mode gave to each stage.",
        &format!("planes | {}", stages.join(" | ")),
    );
    for (name, pictures) in &sets {
        let mut counts = BTreeMap::<_, [usize; 7]>::new();
        for picture in pictures {
            let mut payload = Vec::new();
            imgz_classic::encode(
                picture.shape,
                &picture.samples,
                &FULL_MODE.parse()?,
                &mut payload,
            )?;
            for (plane, method) in
                imgz_classic::methods_used(&payload, picture.shape)?.iter().enumerate()
            {
                let (text, is_second) = (method.to_string(), plane >= picture.shape.channels());
                for (count, stage) in counts.entry(is_second).or_default().iter_mut().zip(stages) {
                    *count += usize::from(text.contains(&format!("={stage},")));
                }
            }
        }
        for (is_second, counts) in counts {
            let part = if is_second { ", second parts" } else { "" };
            print_row(&format!("{name}{part}"), counts.map(|count| count.to_string()));
        }
    }
    Ok(())
}
