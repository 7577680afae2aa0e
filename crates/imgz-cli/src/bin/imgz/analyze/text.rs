//! An analysis as tables for a terminal, or as a JSON line.

use std::path::Path;

use imgz_disk::{JsonLine, printable};
use serde_json::{Value, json};

use super::Analysis;

pub fn tables(path: &Path, analysis: &Analysis) -> String {
    let mut text = format!("{}: {}\n\n{:19}", printable(path), analysis.subject(), "");
    let mappings = imgz_residual::Named::ALL;
    text.extend(mappings.iter().map(|mapping| format!("{:>18}", mapping.name())));
    text += &format!("\npredictor  mean err{}\n", "   entropy   corr.".repeat(mappings.len()));
    for row in &analysis.predictors {
        text += &format!("{:11}{:8.2}", row.predictor.name(), row.mean_error);
        text.extend(row.figures.iter().map(|f| format!("{:10.3}{:8.3}", f.entropy, f.correlation)));
        text.push('\n');
    }
    let width = analysis.methods.iter().map(|row| row.name.len()).fold(12, usize::max);
    text += &format!(
        "\n{:width$}      bytes  bits/sample    ratio  encode MB/s  decode MB/s\n",
        "method"
    );
    for row in &analysis.methods {
        let (bits, ratio) = (analysis.bits_per_sample(row), analysis.ratio(row));
        let (name, bytes, encode, decode) = (&row.name, row.bytes, row.encode, row.decode);
        text +=
            &format!("{name:width$}{bytes:11}{bits:13.3}{ratio:9.3}{encode:13.1}{decode:13.1}\n");
    }
    text
}

pub fn json(path: &Path, analysis: &Analysis) -> String {
    let number = |value: f64| (value * 1e4).round() / 1e4;
    let predictors = analysis.predictors.iter().map(|row| {
        let mappings = row.figures.iter().map(|figures| {
            json!({
                "mapping": figures.mapping.name(),
                "entropy": number(figures.entropy),
                "correlation": number(figures.correlation),
                "mean_symbol": number(figures.mean),
            })
        });
        json!({
            "predictor": row.predictor.name(),
            "mean_error": number(row.mean_error),
            "mappings": Value::from_iter(mappings),
        })
    });
    let methods = analysis.methods.iter().map(|row| {
        json!({
            "method": row.name,
            "bytes": row.bytes,
            "bits_per_sample": number(analysis.bits_per_sample(row)),
            "encode_mb_s": number(row.encode),
            "decode_mb_s": number(row.decode),
        })
    });
    let region = analysis.region;
    let line = JsonLine::default()
        .with_name("file", path)
        .with("shape", analysis.whole.to_string())
        .with("region", [region.x(), region.y(), region.width(), region.height()])
        .with("predictors", Value::from_iter(predictors))
        .with("methods", Value::from_iter(methods));
    format!("{line}\n")
}
