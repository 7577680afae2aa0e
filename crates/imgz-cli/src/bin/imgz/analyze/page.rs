//! An analysis as one HTML page that needs no other file and runs no script.

use std::path::Path;

use imgz_classic::Layer;
use imgz_disk::{Result, printable};
use imgz_predict::Named;
use imgz_residual::Named as Mapping;

use super::statistics::{PredictorRow, values};
use super::{Analysis, maps};

/// The sides of the residual pictures and of the maps. Larger planes show their middle.
const DETAIL: usize = 256;
const OVERVIEW: usize = 1024;
/// A histogram has one bar more than this.
const BARS: i32 = 64;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn render(path: &Path, analysis: &Analysis) -> Result<String> {
    let name = escape(&printable(path.file_name().unwrap_or(path.as_os_str())));
    // Green carries most of a colour image's detail.
    let channel = usize::from(matches!(analysis.shape.channels(), 3 | 4));
    let layer = &analysis.layers[channel * analysis.layers.len() / analysis.shape.channels()];
    let shown = if analysis.shape.channels() > 1 {
        format!(
            " Figures are means over the channels, and pictures show channel {channel}, counted from 0."
        )
    } else {
        String::new()
    };
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{name}: imgz analysis</title>\n<style>\n{}</style>\n\
         <h1>{name}</h1>\n<p>{}.{shown}</p>\n{}{}{}{}</html>\n",
        include_str!("page.css"),
        analysis.subject(),
        methods(analysis),
        choices(layer)?,
        predictors(analysis),
        residuals(analysis, layer)?,
    ))
}

/// A column's values, how many decimals they show, and whether the lowest or highest is best.
struct Column(Vec<f64>, usize, Option<fn(f64, f64) -> f64>);

fn table(head: &str, names: impl Iterator<Item = String>, columns: &[Column]) -> String {
    let mut html = format!("<div class=\"wide\"><table>\n<thead>{head}</thead>\n<tbody>\n");
    for (row, name) in names.enumerate() {
        html += &format!("<tr><th scope=\"row\">{name}");
        for Column(values, decimals, better) in columns {
            let best = better.and_then(|better| values.iter().copied().reduce(better));
            let class = if best == Some(values[row]) { " class=\"best\"" } else { "" };
            html += &format!("<td{class}>{:.*}", decimals, values[row]);
        }
        html.push('\n');
    }
    html + "</tbody></table></div>\n"
}

fn methods(analysis: &Analysis) -> String {
    let rows = || analysis.methods.iter();
    let columns = [
        Column(rows().map(|row| row.bytes as f64).collect(), 0, Some(f64::min)),
        Column(rows().map(|row| analysis.bits_per_sample(row)).collect(), 3, None),
        Column(rows().map(|row| analysis.ratio(row)).collect(), 3, None),
        Column(rows().map(|row| row.encode).collect(), 1, Some(f64::max)),
        Column(rows().map(|row| row.decode).collect(), 1, Some(f64::max)),
    ];
    let head = "<tr><th>method<th>bytes<th>bits a sample<th>ratio<th>encode, MB/s<th>decode, MB/s";
    format!(
        "<h2>Methods</h2>\n<p>Each on one thread, with its defaults unless its name gives others. The best of a column is bold.</p>\n{}",
        table(head, rows().map(|row| row.name.clone()), &columns)
    )
}

fn predictors(analysis: &Analysis) -> String {
    let rows = || analysis.predictors.iter();
    let mut head = String::from("<tr><th rowspan=\"2\">predictor<th rowspan=\"2\">mean error");
    let mut columns = vec![Column(rows().map(|row| row.mean_error).collect(), 2, Some(f64::min))];
    for (index, mapping) in Mapping::ALL.iter().enumerate() {
        head += &format!("<th colspan=\"2\">{}", mapping.name());
        columns.push(Column(
            rows().map(|row| row.figures[index].entropy).collect(),
            3,
            Some(f64::min),
        ));
        columns.push(Column(rows().map(|row| row.figures[index].correlation).collect(), 3, None));
    }
    head += &format!("<tr>{}", "<th>entropy<th>correlation".repeat(Mapping::ALL.len()));
    format!(
        "<h2>Predictors and mappings</h2>\n<p>Entropy is zero-order, in bits a symbol. Correlation is \
         between a symbol and the one to its right. Predictors 1 to 7 are JPEG's.</p>\n{}",
        table(&head, rows().map(|row| row.predictor.name().into()), &columns)
    )
}

fn choices(layer: &Layer) -> Result<String> {
    let greys = maps::greys(layer);
    let map = |title: &str, kinds: Vec<Option<u8>>, names: &[String]| -> Result<String> {
        let url = maps::picture(layer, OVERVIEW, |at| maps::tinted(greys[at], kinds[at]))?;
        let mut html = format!(
            "<figure><figcaption>{title}</figcaption><img alt=\"{title}\" src=\"{url}\"><ul>"
        );
        for ((kind, name), [red, green, blue]) in (0..).zip(names).zip(maps::COLOURS) {
            let count = kinds.iter().filter(|&&found| found == Some(kind)).count();
            let share = 100.0 * count as f64 / kinds.len() as f64;
            html += &format!(
                "<li><span style=\"background:rgb({red},{green},{blue})\"></span>{name}: {share:.1}%"
            );
        }
        Ok(html + "</ul></figure>\n")
    };
    let title =
        format!("daaboul: the best of eight predictors for each block of {0} by {0}", maps::BLOCK);
    let predictors = map(&title, maps::chosen_predictors(layer), &Named::DAABOUL.map(label))?;
    let title = "gs2dlz: approximate matches; the grey rest is predicted";
    let matches = map(title, maps::matches(layer)?, &maps::MATCH_KINDS.map(String::from))?;
    Ok(format!(
        "<h2>What the methods choose</h2>\n{}<div class=\"grid large\">\n{predictors}{matches}</div>\n",
        cropping(layer, OVERVIEW)
    ))
}

/// A predictor's name where no table heading says what it is.
fn label(predictor: Named) -> String {
    let name = predictor.name();
    if name.len() == 1 { format!("JPEG {name}") } else { name.into() }
}

fn cropping(layer: &Layer, side: usize) -> String {
    let (width, height) = (layer.plane().width(), layer.plane().height());
    if width.max(height) <= side {
        return String::new();
    }
    format!(
        "<p>Pictures show the middle {} by {} samples.</p>\n",
        width.min(side),
        height.min(side)
    )
}

fn residuals(analysis: &Analysis, layer: &Layer) -> Result<String> {
    let mut rows: Vec<&PredictorRow> =
        analysis.predictors.iter().filter(|row| row.predictor != Named::None).collect();
    rows.sort_by(|a, b| a.entropy().total_cmp(&b.entropy()));
    // One scale for all, so that the pictures can be compared: nearly all of the best one fits.
    let best = layer.predictions(&rows[0].predictor);
    let mut sizes: Vec<i32> =
        values(layer, &best, Mapping::Difference).iter().map(|v| v.abs()).collect();
    let most = sizes.len() * 97 / 100;
    let step = *sizes.select_nth_unstable(most).1 / (BARS / 2) + 1;

    let greys = maps::greys(layer);
    let url = maps::picture(layer, DETAIL, |at| [greys[at]])?;
    let mut html = format!(
        "<h2>Residual mappings</h2>\n<p>The symbols of the best predictor, {}, with their histogram \
         over the whole plane. A difference of zero is mid-grey; for the other two, zero is black.</p>\n{}\
         <div class=\"grid\">\n<figure><figcaption><b>samples</b></figcaption><img alt=\"samples\" src=\"{url}\"></figure>\n",
        label(rows[0].predictor),
        cropping(layer, DETAIL),
    );
    for figures in &rows[0].figures {
        html += &residual(
            layer,
            &best,
            figures.mapping,
            step,
            figures.mapping.name(),
            figures.entropy,
        )?;
    }
    html += "</div>\n<h2>Prediction errors</h2>\n<p>From the lowest entropy to the highest, all on \
             one scale. The end bars of a histogram hold everything beyond them.</p>\n<div class=\"grid\">\n";
    for row in rows {
        let predictions = layer.predictions(&row.predictor);
        html += &residual(
            layer,
            &predictions,
            Mapping::Difference,
            step,
            &label(row.predictor),
            row.entropy(),
        )?;
    }
    Ok(html + "</div>\n")
}

/// A picture of symbols above their histogram, each bar of which is `step` values wide.
fn residual(
    layer: &Layer,
    predictions: &[u16],
    mapping: Mapping,
    step: i32,
    name: &str,
    entropy: f64,
) -> Result<String> {
    let values = values(layer, predictions, mapping);
    let first = if mapping == Mapping::Difference { -BARS / 2 } else { 0 };
    let bar = |value: i32| ((value + step / 2).div_euclid(step) - first).clamp(0, BARS);
    let url = maps::picture(layer, DETAIL, |at| [(bar(values[at]) * 255 / BARS) as u8])?;
    let mut counts = [0usize; BARS as usize + 1];
    values.iter().for_each(|&value| counts[bar(value) as usize] += 1);
    let tallest = counts.iter().fold(1, |most, &count| count.max(most));
    let outline: String =
        counts.iter().map(|count| format!("V{}h1", 200 - 200 * count / tallest)).collect();
    let [left, middle, right] = [0, BARS / 2, BARS].map(|bar| (first + bar) * step);
    Ok(format!(
        "<figure><figcaption><b>{name}</b>, {entropy:.3} bits</figcaption><img alt=\"residuals: {name}\" src=\"{url}\">\
         <svg role=\"img\" aria-label=\"histogram: {name}\" viewBox=\"0 0 {} 200\" preserveAspectRatio=\"none\">\
         <path d=\"M0 200{outline}V200z\"/></svg>\
         <div class=\"axis\"><span>{left}</span><span>{middle}</span><span>{right}</span></div></figure>\n",
        BARS + 1
    ))
}
