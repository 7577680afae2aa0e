//! What libjpeg-turbo's programs write and read. Without them, these tests say so and do nothing.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{fs, thread};

use imgz_jpeg::Error;

use crate::{level, random, round_trip};

fn has_programs() -> bool {
    let is_found = Command::new("cjpeg").arg("-version").output().is_ok();
    if !is_found {
        eprintln!("skipped: cjpeg is not installed");
    }
    is_found
}

fn run(command: &str, input: &[u8]) -> Output {
    let mut words = command.split_whitespace();
    let mut child = Command::new(words.next().unwrap());
    child.args(words).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = child.spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    thread::scope(|scope| {
        // A program that has seen enough closes its input.
        scope.spawn(move || pipe.write_all(input).ok());
        child.wait_with_output().unwrap()
    })
}

/// Slopes, edges and noise in some mixture.
fn ppm(below: &mut impl FnMut(usize) -> usize) -> Vec<u8> {
    let (width, height, grain, edge) =
        (1 + below(300), 1 + below(70), 1 << below(9), 1 + below(60));
    let mut file = format!("P6 {width} {height} 255\n").into_bytes();
    for at in 0..3 * width * height {
        let (x, y) = (at / 3 % width, at / 3 / width);
        file.push((x / edge * 70 + y * (at % 3) + below(grain)) as u8);
    }
    file
}

#[test]
fn seeded_variants_come_back_identical() {
    if !has_programs() {
        return;
    }
    for seed in 0..1500 {
        let mut below = random(seed);
        let (picture, quality, options) =
            (ppm(&mut below), 1 + below(100), level(1 + below(9) as u8));
        let mut pick = |choices: &str| {
            let choices: Vec<_> = choices.split('|').collect();
            choices[below(choices.len())].to_owned()
        };
        let sampling = pick("1x1|2x1|1x2|2x2|4x1|4x2|3x1|1x4|2x2,2x1,1x2|1x1,2x2,1x1");
        let colour = pick("||-grayscale|-rgb");
        let codings = ["|-optimize|-progressive", "||-restart 1|-restart 1B|-restart 7B"];
        let [first, second] = [(); 2].map(|()| codings.map(&mut pick).join(" "));
        let turn = pick("|-rotate 90|-rotate 180|-flip horizontal|-transpose|-grayscale");
        let command = format!("cjpeg -quality {quality} {colour} -sample {sampling} {first}");
        let made = run(&command, &picture);
        assert!(made.status.success(), "{command}");
        round_trip(&made.stdout, &options).unwrap_or_else(|error| panic!("{seed}: {error}"));
        let turned = run(&format!("jpegtran {turn} {second}"), &made.stdout);
        if turned.status.success() {
            round_trip(&turned.stdout, &options).unwrap_or_else(|error| panic!("{seed}: {error}"));
        }
    }
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn every_huffman_file_that_djpeg_reads_is_modelled() {
    let Some(data) = std::env::var_os("IMGZ_DATA").filter(|_| has_programs()) else {
        return eprintln!("skipped: this needs IMGZ_DATA and djpeg");
    };
    let mut modelled = 0;
    for path in ["wild", "faults"].iter().flat_map(|name| files_under(&Path::new(&data).join(name)))
    {
        let file = fs::read(&path).unwrap();
        if !file.starts_with(b"\xff\xd8") {
            continue;
        }
        match round_trip(&file, &level(1)) {
            Ok(_) => modelled += 1,
            Err(Error::Unsupported("arithmetic coding" | "lossless coding")) => {}
            Err(error) => {
                assert!(!run("djpeg -scale 1/8", &file).status.success(), "{path:?}: {error}");
            }
        }
    }
    assert!(modelled >= 30);
}
