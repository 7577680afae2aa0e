//! The public files under `IMGZ_DATA`, if that is set.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use image::{DynamicImage, ImageFormat};
use imgz::*;

use crate::archives::round_trip;

/// Runs `check` on every file, on two threads.
fn each_file(check: impl Fn(&Path, &[u8]) + Sync) {
    let Some(root) = std::env::var_os("IMGZ_DATA").map(PathBuf::from) else {
        return eprintln!("skipped: IMGZ_DATA is not set");
    };
    let (mut folders, mut files) =
        (["corpus", "formats", "cases"].map(|name| root.join(name)).to_vec(), Vec::new());
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() { folders.push(path) } else { files.push(path) }
        }
    }
    assert!(files.len() > 700);
    let files = Mutex::new(files);
    let work = || {
        while let Some(path) = { files.lock().unwrap().pop() } {
            let run = std::panic::AssertUnwindSafe(|| check(&path, &fs::read(&path).unwrap()));
            assert!(std::panic::catch_unwind(run).is_ok(), "{} fails", path.display());
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(work);
        work();
    });
}

/// Why a file over 16 KB may have no samples found.
fn excuse(name: &str) -> Reason {
    match name {
        "waveform_ecg.dcm" | "random_groups.fits" | "dist.fits" => Reason::NoImage,
        "hopper_naxis_zero.fits" => Reason::NoImage,
        "hopper_lzma.tif" => Reason::OtherCompression,
        // The DICOM file has a stray byte before its first element.
        "MANIFEST.tsv" | "no_meta.dcm" => Reason::UnknownFormat,
        _ => Reason::JpegFamily,
    }
}

/// Compares the samples with the `image` crate's, where it gives them unchanged. Says if it did.
fn compare_samples(file: &[u8], archive: &[u8]) -> bool {
    let Ok(format @ (ImageFormat::Png | ImageFormat::Bmp | ImageFormat::Tiff)) =
        image::guess_format(file)
    else {
        return false;
    };
    // The other decoder panics on some planar files.
    let theirs = std::panic::catch_unwind(|| image::load_from_memory_with_format(file, format));
    let (Ok(Ok(theirs)), Ok(ours)) = (theirs, decode(archive, &crate::archives::stored())) else {
        return false;
    };
    let is_plain = matches!(
        theirs,
        DynamicImage::ImageRgb8(_)
            | DynamicImage::ImageRgba8(_)
            | DynamicImage::ImageRgb16(_)
            | DynamicImage::ImageRgba16(_)
            | DynamicImage::ImageRgb32F(_)
    );
    let is_comparable = is_plain
        && ours.shape().channels() == usize::from(theirs.color().channel_count())
        && ours.as_bytes().len() == theirs.as_bytes().len()
        && (format != ImageFormat::Bmp || file[28] == 24)
        && cfg!(target_endian = "little");
    assert!(!is_comparable || ours.as_bytes() == theirs.as_bytes());
    is_comparable
}

#[test]
fn every_file_comes_back_and_keeps_up_with_zstd() {
    let compared = Mutex::new(None);
    each_file(|path, file| {
        let (archive, report) = round_trip(file, &EncodeOptions::default());
        assert!(archive.len() <= zstd::bulk::compress(file, 3).unwrap().len() + 64);
        if let Some(reason) =
            report.reason().filter(|&reason| reason != Reason::NotSmaller && file.len() > 16_000)
        {
            assert_eq!(reason, excuse(path.file_name().unwrap().to_str().unwrap()));
        }
        let was_compared = file.len() < 500_000 && compare_samples(file, &archive);
        *compared.lock().unwrap().get_or_insert(0) += usize::from(was_compared);
    });
    assert!(compared.into_inner().unwrap().is_none_or(|count| count > 100));
}

#[test]
fn every_file_comes_back_at_the_fastest_level() {
    each_file(|_, file| drop(round_trip(file, &EncodeOptions::default().with_level(Level::FAST))));
}

#[test]
fn small_files_come_back_at_the_best_level() {
    each_file(|_, file| {
        // The best codec's time goes by the samples, which may be far more than the file.
        let quick = || round_trip(file, &EncodeOptions::default().with_level(Level::FAST)).0;
        let samples = |archive: Vec<u8>| {
            Decoder::new(std::io::Cursor::new(archive), &crate::archives::stored())
                .and_then(|mut decoder| decoder.shapes())
        };
        if file.len() <= 20_000
            && samples(quick()).iter().flatten().map(Shape::byte_len).sum::<usize>() <= 20_000
        {
            round_trip(file, &EncodeOptions::default().with_level(Level::BEST));
        }
    });
}

#[test]
fn a_stack_is_no_larger_than_its_slices() {
    let Some(root) = std::env::var_os("IMGZ_DATA").map(PathBuf::from) else {
        return eprintln!("skipped: IMGZ_DATA is not set");
    };
    let slice = |path: &PathBuf| {
        let archive = round_trip(&fs::read(path).unwrap(), &EncodeOptions::default()).0;
        decode(&archive, &crate::archives::stored()).unwrap()
    };
    for series in ["ct_head", "mr_brain"] {
        let files = fs::read_dir(root.join("corpus/medical-series").join(series)).unwrap();
        let mut paths: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        let slices: Vec<Raster> = paths.iter().map(slice).collect();
        let samples = slices.iter().map(Raster::as_bytes).collect::<Vec<_>>().concat();
        let stack = View::packed(&samples, slices[0].shape().with_frames(16).unwrap()).unwrap();
        for level in 2..=4 {
            let options = EncodeOptions::default().with_level(Level::new(level).unwrap());
            let size = |view| encode(view, &options).unwrap().len();
            let singly: usize = slices.iter().map(|slice| size(slice.view())).sum();
            assert!(size(stack) <= singly, "{series} at level {level}");
        }
    }
}

#[test]
fn every_released_archive_restores() {
    use sha2::{Digest, Sha256};

    let Some(root) = std::env::var_os("IMGZ_DATA").map(|root| PathBuf::from(root).join("released"))
    else {
        return eprintln!("skipped: IMGZ_DATA is not set");
    };
    let list = fs::read_to_string(root.join("archives.tsv")).unwrap();
    for (hash, name) in list.lines().map(|line| line.split_once('\t').unwrap()) {
        let (archive, mut file) = (fs::read(root.join("archives").join(name)).unwrap(), Vec::new());
        decompress(&archive[..], &mut file, &DecodeOptions::default().with_threads(2)).expect(name);
        assert_eq!(format!("{:x}", Sha256::digest(&file)), hash, "{name}");
        assert!(crate::archives::read_at_random(&archive) == file, "{name}");
    }
    assert_eq!(list.lines().count(), fs::read_dir(root.join("archives")).unwrap().count());
}
