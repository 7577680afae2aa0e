//! Totals over files, and the Markdown that shows them.

use std::collections::HashMap;
use std::path::PathBuf;

use imgz::Shape;

use super::codec::{Measurement, is_ours};

/// What each codec did with one image. A codec that cannot take it is absent.
#[derive(Clone)]
pub struct Row {
    pub path: PathBuf,
    pub shape: Shape,
    pub results: HashMap<String, Measurement>,
}

#[derive(Clone, Copy)]
pub enum Figure {
    Size,
    Encode,
    Decode,
}

impl Figure {
    pub const SPEEDS: [Self; 2] = [Self::Encode, Self::Decode];

    /// Bytes or seconds.
    fn cost(self, row: &Row, codec: &str) -> Option<f64> {
        let result = row.results.get(codec)?;
        match self {
            Self::Size => Some(result.size as f64),
            Self::Encode => Some(result.seconds?[0]),
            Self::Decode => Some(result.seconds?[1]),
        }
    }

    pub fn name(self) -> &'static str {
        ["size", "encode", "decode"][self as usize]
    }

    /// Bits per sample or MB/s, over the files that the codec took.
    pub fn of(self, rows: &[Row], codec: &str) -> Option<f64> {
        let amount = |shape: Shape| match self {
            Self::Size => (shape.byte_len() / shape.sample_type().size()) as f64 / 8.0,
            _ => shape.byte_len() as f64 / 1e6,
        };
        self.quotient(
            rows.iter().filter_map(|row| Some((self.cost(row, codec)?, amount(row.shape)))),
        )
    }

    /// The codec's size or speed over the rival's, on the files that both took.
    fn ratio(self, rows: &[Row], codec: &str, rival: &str) -> Option<f64> {
        self.quotient(
            rows.iter().filter_map(|row| self.cost(row, codec).zip(self.cost(row, rival))),
        )
    }

    fn quotient(self, pairs: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
        let (cost, base) = pairs.reduce(|sum, pair| (sum.0 + pair.0, sum.1 + pair.1))?;
        Some(if matches!(self, Self::Size) { cost / base } else { base / cost })
    }
}

pub fn line(cells: impl IntoIterator<Item = String>) -> String {
    format!("| {} |\n", cells.into_iter().collect::<Vec<_>>().join(" | "))
}

pub fn head(names: Vec<String>) -> String {
    let rule = "--:|".repeat(names.len() - 1);
    format!("{}|---|{rule}\n", line(names))
}

/// Three figures, or more if there are more before the point.
pub fn number(value: f64) -> String {
    let decimals = if value < 10.0 { 2 } else { usize::from(value < 100.0) };
    format!("{value:.decimals$}")
}

/// A line for each codec, with a column for each of `ratios` whose rival took some file.
pub fn comparison(rows: &[Row], codecs: &[&str], ratios: &[(Figure, &str)]) -> String {
    let count = |codecs: [&str; 2]| {
        rows.iter()
            .filter(|row| codecs.iter().all(|&codec| row.results.contains_key(codec)))
            .count()
    };
    let ratios: Vec<_> = ratios.iter().filter(|(_, rival)| count([rival; 2]) > 0).collect();
    let mut names =
        ["codec", "files", "bits/sample", "encode MB/s", "decode MB/s"].map(String::from).to_vec();
    names.extend(ratios.iter().map(|(figure, rival)| {
        format!("{} / {}", figure.name(), rival.trim_start_matches("JPEG XL "))
    }));
    let mut text = head(names);
    let mut is_marked = false;
    for &codec in codecs.iter().filter(|&&codec| count([codec; 2]) > 0) {
        let show = |figure, value: Option<f64>| match (figure, value) {
            (_, None) => String::new(),
            (Figure::Size, Some(value)) => format!("{value:.3}"),
            (_, Some(value)) => number(value),
        };
        let mut cells = vec![codec.to_owned(), count([codec; 2]).to_string()];
        let figures = [Figure::Size, Figure::Encode, Figure::Decode];
        cells.extend(figures.map(|figure| show(figure, figure.of(rows, codec))));
        for &&(figure, rival) in &ratios {
            let ratio = figure.ratio(rows, codec, rival);
            let is_partial = ratio.is_some() && count([codec, rival]) < rows.len();
            is_marked |= is_partial;
            cells.push(show(figure, ratio) + if is_partial { "†" } else { "" });
        }
        text += &line(cells);
    }
    if is_marked {
        text += "\n† Over the files that both codecs take.\n";
    }
    text
}

/// The number of files on which some rival is smaller than the codec.
pub fn defeats(rows: &[Row], codec: &str) -> usize {
    let is_defeat = |row: &&Row| {
        let own = row.results[codec].size;
        row.results.iter().any(|(name, result)| !is_ours(name) && result.size < own)
    };
    rows.iter().filter(is_defeat).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(results: &[(&str, usize, f64)]) -> Row {
        let result = |&(name, size, time): &(&str, usize, f64)| {
            (name.to_owned(), Measurement { size, seconds: Some([time, time / 2.0]) })
        };
        let shape = Shape::new(1000, 500, 1, imgz::SampleType::U16).unwrap();
        Row { path: PathBuf::new(), shape, results: results.iter().map(result).collect() }
    }

    #[test]
    fn ratios_cover_only_the_files_that_both_codecs_take() {
        let rows = [
            row(&[("imgz -3", 250_000, 0.01), ("QOI", 200_000, 0.04)]),
            row(&[("imgz -3", 500_000, 0.03), ("imgz -9", 1, 1.0)]),
        ];
        let ratios = [(Figure::Size, "QOI"), (Figure::Encode, "QOI"), (Figure::Size, "WebP")];
        let table = comparison(&rows, &["imgz -3", "WebP"], &ratios);
        assert!(
            table.contains("| imgz -3 | 2 | 6.000 | 50.0 | 100 | 1.250† | 4.00† |\n"),
            "{table}"
        );
        assert!(!table.contains("WebP"));
        assert_eq!(defeats(&rows, "imgz -3"), 1);
    }
}
