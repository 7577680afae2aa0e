//! What was made and chosen, for `--verbose`, `--target-size` and `--json`.

use std::io::{Seek, SeekFrom};

use imgz_gif::{Film, Limits, Player, psnr};
use serde_json::json;

use crate::failure::Result;
use crate::work::Made;

pub struct Summary {
    before: u64,
    after: u64,
    size: [u16; 2],
    frames: usize,
    is_scaled: bool,
    step: usize,
    report: Option<imgz_gif::Report>,
    /// Against the animation after any edits. It is infinite if nothing was lost.
    decibels: f64,
}

impl Summary {
    pub fn new(made: &mut Made, before: u64, limits: Limits) -> Result<Self> {
        let (mut report, mut decibels) = (None, f64::INFINITY);
        if let Some((gif, its_report)) = &mut made.optimised {
            made.edited.rewind()?;
            gif.rewind()?;
            (report, decibels) = (Some(*its_report), psnr(&mut made.edited, gif, limits)?);
        }
        let (is_scaled, step) = (made.sacrifice.shrinks > 0, made.sacrifice.step);
        let after = made.result().seek(SeekFrom::End(0))?;
        let player = Player::new(made.result(), limits)?;
        let size = [player.screen().width, player.screen().height];
        Ok(Self { before, after, size, frames: player.frames(), is_scaled, step, report, decibels })
    }

    pub fn line(&self) -> String {
        let Self { before, after, size: [width, height], step, decibels, .. } = *self;
        let mut parts = vec![format!(
            "{before} -> {after} bytes ({:.1}%)",
            100.0 * after as f64 / before as f64
        )];
        parts.extend(self.is_scaled.then(|| format!("scaled to {width}x{height}")));
        parts.extend((step > 1).then(|| format!("1 frame in {step} kept")));
        if let Some(report) = self.report {
            parts.extend(
                (report.lossiness() > 0.0)
                    .then(|| format!("loss about --lossy={:.0}", report.lossiness().ceil())),
            );
            parts.push(match report.is_unchanged() {
                true => "nothing smaller found".into(),
                false => format!("up to {} colours a frame", report.colours()),
            });
            parts.push(if decibels.is_finite() {
                format!("PSNR {decibels:.2} dB")
            } else {
                "optimised without loss".into()
            });
        }
        parts.join(", ")
    }

    pub fn json(&self, name: &str) -> String {
        let report = json!({
            "file": name,
            "input_bytes": self.before,
            "bytes": self.after,
            "width": self.size[0],
            "height": self.size[1],
            "frames": self.frames,
            "scaled": self.is_scaled,
            "frame_step": self.step,
            "lossy": self.report.map_or(0.0, |report| report.lossiness()),
            "colours": self.report.map(|report| report.colours()).filter(|&colours| colours > 0),
            "psnr": self.decibels.is_finite().then_some(self.decibels),
        });
        report.to_string()
    }
}
