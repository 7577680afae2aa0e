//! An analysis as tables for a terminal, or as a JSON line.

use std::path::Path;

use imgz_cli::printable;

use super::Analysis;
use crate::json;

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
    text += "\nmethod            bytes  bits/sample    ratio  encode MB/s  decode MB/s\n";
    for row in &analysis.methods {
        let (bits, ratio) = (analysis.bits_per_sample(row), analysis.ratio(row));
        let (name, bytes, encode, decode) = (&row.name, row.bytes, row.encode, row.decode);
        text += &format!("{name:12}{bytes:11}{bits:13.3}{ratio:9.3}{encode:13.1}{decode:13.1}\n");
    }
    text
}

fn object(members: &[(&str, String)]) -> String {
    json::line(members, None).trim_end().into()
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(","))
}

pub fn json(path: &Path, analysis: &Analysis) -> String {
    let number = |value: f64| format!("{value:.4}");
    let predictors = analysis.predictors.iter().map(|row| {
        let mappings = row.figures.iter().map(|figures| {
            object(&[
                ("mapping", json::string(figures.mapping.name())),
                ("entropy", number(figures.entropy)),
                ("correlation", number(figures.correlation)),
                ("mean_symbol", number(figures.mean)),
            ])
        });
        object(&[
            ("predictor", json::string(row.predictor.name())),
            ("mean_error", number(row.mean_error)),
            ("mappings", list(mappings)),
        ])
    });
    let methods = analysis.methods.iter().map(|row| {
        object(&[
            ("method", json::string(&row.name)),
            ("bytes", row.bytes.to_string()),
            ("bits_per_sample", number(analysis.bits_per_sample(row))),
            ("encode_mb_s", number(row.encode)),
            ("decode_mb_s", number(row.decode)),
        ])
    });
    let region = analysis.region;
    let region = [region.x(), region.y(), region.width(), region.height()];
    let members = [
        ("file", json::string(path)),
        ("shape", json::string(analysis.whole.to_string())),
        ("region", list(region.iter().map(usize::to_string))),
        ("predictors", list(predictors)),
        ("methods", list(methods)),
    ];
    json::line(&members, None)
}
