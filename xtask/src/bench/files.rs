//! Whole files as people keep them, beside the programs that also give the very file back.

use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use imgz::{DecodeOptions, Raster, SampleType, Shape};
use xtask::project::{entries, run};

use super::Bench;
use super::codec::{Measurement, at_level, best_time};
use super::corpus::label;
use super::table::Figure::{Decode, Encode, Size};
use super::table::{Row, comparison};
use crate::jpeg_weights::{self, is_held_out};

const FILE: &str = "file";
const PACKED: &str = "medical-series";
const LEPTON: &str = "Lepton";
const XZ: &str = "xz 6";
const JPEG_RIVALS: [&str; 2] = [LEPTON, "JPEG XL from JPEG"];

impl Bench {
    /// A table for each folder of `wild`, for the corpus's PNG and DICOM files, and for one pack.
    pub(super) fn whole_files(&mut self, corpus: &Path, out: &Path) -> Result<()> {
        let mut sets = entries(&corpus.with_file_name("wild")).unwrap_or(vec![corpus.into()]);
        sets.extend(["photo", "screen", "medical"].map(|set| corpus.join(set)));
        for set in sets.iter().filter(|set| set.is_dir()) {
            let mut paths = entries(set)?;
            paths.retain(|path| path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0));
            self.files(&label(set), &paths)?;
        }
        if corpus.join(PACKED).is_dir() {
            // A pack is the archive of a tar file.
            let tar = out.join("folder.tar");
            run(Command::new("tar").arg("-cf").arg(&tar).arg("-C").arg(corpus).arg(PACKED))?;
            self.files(&format!("{PACKED}, as one tar"), &[tar])?;
        }
        Ok(())
    }

    fn files(&mut self, name: &str, paths: &[PathBuf]) -> Result<()> {
        let is_jpeg = jpeg_weights::SETS.contains(&name);
        let mut levels = self.levels.clone();
        levels.extend((is_jpeg && !levels.contains(&9)).then_some(9));
        let rivals = if is_jpeg { JPEG_RIVALS } else { [XZ, "zstd 3"] };
        let rows = paths.iter().map(|path| self.file(path, &levels, &rivals));
        let rows = rows.collect::<Result<Vec<_>>>()?;

        let ours: Vec<_> = levels.iter().map(|level| format!("imgz -{level}")).collect();
        let codecs: Vec<_> = ours.iter().map(String::as_str).chain(rivals).collect();
        let ratios = [(Size, FILE), (Size, rivals[0]), (Encode, rivals[0]), (Decode, rivals[0])];
        self.say(&format!("## Whole files of {name}: each byte counts as a sample"));
        self.say(&comparison(&rows, &codecs, &ratios));
        if is_jpeg {
            let held_out = rows.into_iter().enumerate().filter(|row| is_held_out(row.0));
            self.say("Only the files that the built-in weights were not made from:");
            self.say(&comparison(&Vec::from_iter(held_out.map(|row| row.1)), &codecs, &ratios));
        }
        Ok(())
    }

    fn file(&mut self, path: &Path, levels: &[u8], rivals: &[&str]) -> Result<Row> {
        eprintln!("{}", label(path));
        let bytes = fs::read(path).with_context(|| format!("cannot read {path:?}"))?;
        let shape = Shape::new(bytes.len(), 1, 1, SampleType::U8)?;
        let itself = Measurement { size: bytes.len(), seconds: None };
        let mut row = Row { path: path.into(), shape, results: [(FILE.into(), itself)].into() };
        for &level in levels {
            let result = measure(&bytes, level, self.runs);
            let result = result.with_context(|| format!("level {level} on {path:?}"))?;
            row.results.insert(format!("imgz -{level}"), result);
        }
        self.worker.hold(&Raster::from_bytes(bytes, shape)?)?;
        for &rival in rivals {
            let result = self.worker.measure(rival, Some(self.runs))?;
            row.results.extend(result.map(|result| (rival.into(), result)));
        }
        Ok(row)
    }
}

fn measure(file: &[u8], level: u8, runs: u32) -> Result<Measurement> {
    let options = at_level(level)?.with_threads(1);
    let (archive, encode) = best_time(runs, || {
        let mut archive = Vec::new();
        imgz::compress(Cursor::new(file), &mut archive, &options).map(|_| archive)
    })?;
    let options = DecodeOptions::default().with_threads(1);
    let (restored, decode) = best_time(runs, || {
        let mut restored = Vec::new();
        imgz::decompress(&archive[..], &mut restored, &options).map(|_| restored)
    })?;
    ensure!(restored == file, "imgz did not give the file back");
    Ok(Measurement { size: archive.len(), seconds: Some([encode, decode]) })
}
