//! Size against speed, as an SVG.

use anyhow::{Context, Result};
use plotters::prelude::*;

use super::codec::is_ours;
use super::table::{Figure, Row};

const OURS: RGBColor = RGBColor(200, 40, 30);
const THEIRS: RGBColor = RGBColor(40, 70, 120);
const FONT: &str = "sans-serif";

struct Point<'a> {
    name: &'a str,
    /// MB/s, and bits per sample.
    place: (f64, f64),
    is_sampled: bool,
}

/// Sizes come from `rows`. So do speeds, but for codecs that were timed only on `sample`.
pub fn draw(set: &str, rows: &[Row], sample: &[Row], codecs: &[&str]) -> Result<String> {
    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (1100, 560)).into_drawing_area();
    page.fill(&WHITE)?;
    let title =
        format!("Size against speed on {set}, one thread. Hollow marks were timed on a sample.");
    let panels = page.titled(&title, (FONT, 20))?.split_evenly((1, 2));
    for (panel, figure) in panels.into_iter().zip(Figure::SPEEDS) {
        // A size over fewer files cannot be set beside the others.
        let complete =
            codecs.iter().filter(|&&name| rows.iter().all(|row| row.results.contains_key(name)));
        let point = |&name| {
            let whole = figure.of(rows, name);
            let place = (whole.or(figure.of(sample, name))?, Figure::Size.of(rows, name)?);
            Some(Point { name, place, is_sampled: whole.is_none() })
        };
        let points: Vec<_> = complete.filter_map(point).collect();
        let span = |axis: fn(&Point) -> f64| {
            let ends = points.iter().map(axis).map(|value| (value, value));
            ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).context("there is nothing to plot")
        };
        let (speeds, sizes) = (span(|point| point.place.0)?, span(|point| point.place.1)?);

        let mut chart = ChartBuilder::on(&panel)
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(52)
            .build_cartesian_2d(
                (speeds.0 / 2.0..speeds.1 * 5.0).log_scale(),
                sizes.0 * 0.92..sizes.1 * 1.03,
            )?;
        chart
            .configure_mesh()
            .x_desc(format!("{} MB/s (faster to the right)", figure.name()))
            .y_desc("bits per sample (smaller below)")
            .x_label_formatter(&|speed| format!("{}", *speed as f32))
            .label_style((FONT, 15))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .draw()?;
        let ours = points.iter().filter(|point| is_ours(point.name));
        chart.draw_series(LineSeries::new(ours.map(|point| point.place), OURS.mix(0.5)))?;

        let marks: Vec<_> = points.iter().map(|point| chart.backend_coord(&point.place)).collect();
        let mut taken: Vec<_> = marks.iter().map(|&(x, y)| [x - 4, y - 4, x + 4, y + 4]).collect();
        for (point, mark) in points.iter().zip(marks) {
            let colour = if is_ours(point.name) { OURS } else { THEIRS };
            let style = if point.is_sampled { colour.stroke_width(1) } else { colour.filled() };
            let offset = place_label(mark, point.name, &mut taken);
            let label =
                Text::new(point.name.to_owned(), offset, (FONT, 14).into_font().color(&colour));
            chart.draw_series([EmptyElement::at(point.place)
                + Circle::new((0, 0), 4, style)
                + label])?;
        }
    }
    page.present()?;
    drop(page);
    Ok(svg)
}

/// The first spot around a mark where its label covers nothing, as an offset from the mark.
fn place_label((x, y): (i32, i32), label: &str, taken: &mut Vec<[i32; 4]>) -> (i32, i32) {
    let (width, height) = (label.len() as i32 * 6 + 2, 11);
    let area = |(right, down)| [x + right, y + down, x + right + width, y + down + height];
    let is_free = |&spot: &(i32, i32)| {
        let a = area(spot);
        taken.iter().all(|b| a[2] <= b[0] || b[2] <= a[0] || a[3] <= b[1] || b[3] <= a[1])
    };
    let spots = [(7, -5), (-width - 6, -5), (-width / 2, 7), (-width / 2, -17), (5, 6), (5, -16)];
    let spot = spots.into_iter().find(is_free).unwrap_or(spots[0]);
    taken.push(area(spot));
    spot
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::codec::Measurement;

    #[test]
    fn both_panels_lie_in_one_document() {
        let result = |size, seconds| Measurement { size, seconds };
        let results =
            [("imgz -3".into(), result(40, Some([0.1; 2]))), ("WebP".into(), result(50, None))];
        let shape = imgz::Shape::new(10, 10, 1, imgz::SampleType::U8).unwrap();
        let rows = [Row { path: "a.png".into(), shape, results: results.into() }];
        let svg = draw("a<b", &rows, &[], &["imgz -3", "WebP"]).unwrap();
        let count = |text| svg.matches(text).count();
        assert_eq!(
            [count("</svg>"), count("imgz -3"), count("WebP"), count("a&lt;b")],
            [1, 2, 0, 1]
        );
        assert!(svg.trim_end().ends_with("</svg>"));
    }
}
